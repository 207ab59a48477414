//! A shape with a binary tree of boxes over its edges.
//!
//! A path is halved along its length, which takes no sorting. Only the paths themselves are grouped
//! by place: the rings of each polygon, and then the parts.

use crate::ShapeFault;
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::geometry::encoding::wkb::{self, Listener, Vertices};
use crate::geometry::encoding::{Dimensions, Kind};

/// The most edges of a leaf.
const LEAF: u32 = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Several points, lines or polygons.
    Parts,
    /// Several rings of one polygon.
    Rings,
    /// Consecutive edges of one path, in two halves.
    Chain,
    /// The same, with no children.
    Leaf,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) bounds: BBox,
    pub(super) role: Role,
    /// The greatest of its parts: 0 for a point, 1 for a line and 2 for a polygon.
    pub(super) dimension: u8,
    /// The number of its part, unless it has several.
    pub(super) part: u32,
    /// The first and the last vertex of a chain or a leaf.
    pub(super) ends: [u32; 2],
    children: [u32; 2],
}

/// A shape that is not empty.
#[derive(Default)]
pub(crate) struct Prepared {
    /// No vertex repeats the one before it, except that a point is an edge from itself to itself.
    pub(super) vertices: Vec<Xy>,
    /// Children come before their parents.
    nodes: Vec<Node>,
    /// Whether a polygon's edge may lie inside the shape, as in a collection whose members overlap.
    pub(super) may_overlap: bool,
}

impl Prepared {
    pub(crate) fn of_wkb(bytes: &[u8]) -> Result<Self, ShapeFault> {
        let mut tree = TreeBuilder::expecting(bytes.len() / size_of::<Xy>());
        if wkb::read(bytes, &mut tree)?.0 == EMPTY {
            return Err(ShapeFault::new("it is empty"));
        }
        Ok(tree.finish())
    }

    /// The union of some finite boxes, which are apart and not none.
    pub(crate) fn of_boxes(boxes: &[BBox]) -> Self {
        let mut tree = TreeBuilder::expecting(5 * boxes.len());
        for &[xmin, ymin, xmax, ymax] in boxes {
            let corners = [[xmin, ymin], [xmax, ymax], [xmax, ymin], [xmin, ymax]];
            let (dimension, order): (_, &[usize]) =
                if xmin < xmax && ymin < ymax { (2, &[0, 2, 1, 3]) } else { (1, &[0, 1]) };
            tree.add_path(dimension, order.iter().map(|&corner| corners[corner]));
            tree.end_polygon();
        }
        tree.finish()
    }

    /// The shape moved in x.
    pub(super) fn shifted(&self, by: f64) -> Self {
        let moved = |node: &Node| {
            let [xmin, ymin, xmax, ymax] = node.bounds;
            Node { bounds: [xmin + by, ymin, xmax + by, ymax], ..*node }
        };
        Self {
            vertices: self.vertices.iter().map(|&[x, y]| [x + by, y]).collect(),
            nodes: self.nodes.iter().map(moved).collect(),
            ..*self
        }
    }

    #[inline]
    pub(super) fn root(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    pub(crate) fn bounds(&self) -> BBox {
        self.root().bounds
    }

    /// The vertices of all of the shape's paths.
    pub(crate) fn vertices(&self) -> &[Xy] {
        &self.vertices
    }

    /// Whether the shape has at least one polygon.
    pub(crate) fn has_area(&self) -> bool {
        self.root().dimension == 2
    }

    /// The children of a node that is no leaf.
    #[inline]
    pub(super) fn children(&self, node: &Node) -> [&Node; 2] {
        node.children.map(|child| &self.nodes[child as usize])
    }

    /// The vertices of a chain or a leaf.
    #[inline]
    pub(super) fn path(&self, node: &Node) -> &[Xy] {
        &self.vertices[node.ends[0] as usize..=node.ends[1] as usize]
    }

    /// The bytes that it takes.
    pub(crate) fn size(&self) -> usize {
        self.vertices.capacity() * size_of::<Xy>() + self.nodes.capacity() * size_of::<Node>()
    }
}

#[derive(Default)]
struct TreeBuilder {
    shape: Prepared,
    /// The roots of the finished parts, and of the rings of the polygon that is being read.
    parts: Vec<Node>,
    rings: Vec<Node>,
    next_part: u32,
    is_collection: bool,
}

impl TreeBuilder {
    fn expecting(vertices: usize) -> Self {
        let nodes = Vec::with_capacity(2 * vertices / LEAF as usize + 1);
        let shape =
            Prepared { vertices: Vec::with_capacity(vertices + 1), nodes, may_overlap: false };
        Self { shape, ..Self::default() }
    }

    /// A path whose vertices are all the same counts as a point.
    fn add_path(&mut self, mut dimension: u8, mut path: impl Iterator<Item = Xy>) {
        let Some(start) = path.next() else { return };
        let vertices = &mut self.shape.vertices;
        let (first, mut previous) = (vertices.len(), start);
        vertices.push(start);
        vertices.extend(path.filter(|&vertex| std::mem::replace(&mut previous, vertex) != vertex));
        if vertices.len() == first + 1 {
            dimension = 0;
        }
        if dimension == 0 || (dimension == 2 && previous != start) {
            vertices.push(start);
        }
        let ends = [first as u32, vertices.len() as u32 - 1];
        let root = self.chain(dimension, ends);
        if dimension == 2 { &mut self.rings } else { &mut self.parts }.push(root);
    }

    /// The root of a chain's tree, which is not yet among the nodes.
    fn chain(&mut self, dimension: u8, ends @ [first, last]: [u32; 2]) -> Node {
        let leaves = (last - first).div_ceil(LEAF);
        if leaves > 1 {
            let middle = first + leaves / 2 * LEAF;
            let halves = [[first, middle], [middle, last]].map(|half| self.chain(dimension, half));
            return Node { ends, ..self.parent(Role::Chain, halves) };
        }
        let vertices = self.shape.vertices[first as usize..=last as usize].iter();
        let bounds = vertices.fold(EMPTY, |bounds, &[x, y]| union(bounds, [x, y, x, y]));
        Node { bounds, role: Role::Leaf, dimension, part: self.next_part, ends, children: [0; 2] }
    }

    fn parent(&mut self, role: Role, children @ [one, other]: [Node; 2]) -> Node {
        let first = self.shape.nodes.len() as u32;
        self.shape.nodes.extend(children);
        let (bounds, dimension) =
            (union(one.bounds, other.bounds), one.dimension.max(other.dimension));
        Node { bounds, role, dimension, children: [first, first + 1], ..one }
    }

    /// The root of a tree over some nodes, which are split at the median of their longer side.
    fn group(&mut self, role: Role, nodes: &mut [Node]) -> Node {
        if let [only] = nodes {
            return *only;
        }
        let [xmin, ymin, xmax, ymax] = nodes.iter().map(|node| node.bounds).fold(EMPTY, union);
        let (axis, middle) = (usize::from(ymax - ymin > xmax - xmin), nodes.len() / 2);
        let centre = |node: &Node| node.bounds[axis].midpoint(node.bounds[axis + 2]);
        nodes.select_nth_unstable_by(middle, |a, b| centre(a).total_cmp(&centre(b)));
        let halves = <[_; 2]>::from(nodes.split_at_mut(middle)).map(|half| self.group(role, half));
        self.parent(role, halves)
    }

    fn end_polygon(&mut self) {
        let mut rings = std::mem::take(&mut self.rings);
        if !rings.is_empty() {
            let polygon = self.group(Role::Rings, &mut rings);
            self.parts.push(polygon);
        }
        self.next_part += 1;
    }

    fn finish(mut self) -> Prepared {
        self.end_polygon();
        let mut parts = std::mem::take(&mut self.parts);
        let root = self.group(Role::Parts, &mut parts);
        self.shape.nodes.push(root);
        self.shape.may_overlap = self.is_collection && parts.len() > 1 && root.dimension == 2;
        self.shape
    }
}

impl Listener for TreeBuilder {
    fn geometry(&mut self, kind: Kind, _: Dimensions, _: u32) {
        self.end_polygon();
        self.is_collection |= kind == Kind::Collection;
    }

    fn path(&mut self, kind: Kind, vertices: Vertices<'_>) {
        self.add_path(kind as u8 - Kind::Point as u8, vertices.xy());
    }
}
