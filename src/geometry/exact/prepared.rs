//! Prepared shapes: the decoded vertices of a shape, with a binary tree of bounding boxes over its
//! edges.
//!
//! The tree has three layers. From the root down, it groups the parts of the shape, then the rings
//! of each polygon, and then the edges of each path. Parts and rings are grouped by position, with
//! median splits. A path is simply halved along its length. That needs no sorting, and gives tight
//! boxes because consecutive edges are close together. It also makes each node a connected chain,
//! which [point location](super::locate) relies on.

use crate::ShapeFault;
use crate::geometry::bbox::{BBox, EMPTY, LineSegment, Xy, centre, union};
use crate::geometry::encoding::wkb::{self, Vertices, WkbVisitor};
use crate::geometry::encoding::{Dimensions, GeometryKind};

/// The maximum number of edges in a leaf.
pub(super) const MAX_LEAF_EDGES: u32 = 8;

/// What a node of the tree covers. Every node except a leaf has exactly two children.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NodeRole {
    /// Two or more parts: points, lines or polygons.
    Parts,
    /// Two or more rings of one polygon.
    Rings,
    /// Consecutive edges of one path, divided between the two children.
    Chain,
    /// Up to [`MAX_LEAF_EDGES`] consecutive edges of one path.
    Leaf,
}

/// A node of a prepared shape's tree.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    /// The bounding box of all the edges under the node.
    pub(crate) bounds: BBox,
    pub(crate) role: NodeRole,
    /// The highest dimension of any part under the node: 0 for a point, 1 for a line and 2 for a
    /// polygon.
    pub(crate) dimension: u8,
    /// The number that identifies the node's part. It has no meaning for [`NodeRole::Parts`].
    pub(super) part: u32,
    /// For a chain or a leaf, the positions of its first and last vertices in
    /// [`Prepared::vertices`].
    pub(crate) ends: [u32; 2],
    /// The positions of the children in [`Prepared::nodes`]. A leaf does not use them.
    children: [u32; 2],
}

/// A non-empty shape with an index of its edges. It is immutable, so threads can share it.
#[derive(Default)]
pub(crate) struct Prepared {
    /// The vertices of all the paths, one path after another. Consecutive duplicates within a path
    /// are removed, except that a point is stored twice, to form an edge of zero length.
    pub(super) vertices: Vec<Xy>,
    /// The nodes of the tree. Children come before their parents, so the root is last.
    nodes: Vec<Node>,
    /// Whether the shape is a collection of several parts, at least one of which is a polygon. Its
    /// members may then overlap, so that an edge lies in the interior of the shape.
    pub(super) may_overlap: bool,
}

impl Prepared {
    /// Prepares a shape from its WKB.
    ///
    /// # Errors
    /// Fails if the WKB is malformed or the shape is empty.
    pub(crate) fn of_wkb(bytes: &[u8]) -> Result<Self, ShapeFault> {
        let mut tree = TreeBuilder::with_vertex_capacity(bytes.len() / size_of::<Xy>());
        if wkb::read(bytes, &mut tree)?.0 == EMPTY {
            return Err(ShapeFault::new("it is empty"));
        }
        Ok(tree.finish())
    }

    /// Prepares the union of one or more boxes, which must be finite and disjoint. A box with no
    /// area becomes a line or a point.
    pub(crate) fn of_boxes(boxes: &[BBox]) -> Self {
        let mut tree = TreeBuilder::with_vertex_capacity(5 * boxes.len());
        for &[xmin, ymin, xmax, ymax] in boxes {
            let corners = [[xmin, ymin], [xmax, ymax], [xmax, ymin], [xmin, ymax]];
            let (dimension, order): (_, &[usize]) =
                if xmin < xmax && ymin < ymax { (2, &[0, 2, 1, 3]) } else { (1, &[0, 1]) };
            tree.add_path(dimension, order.iter().map(|&corner| corners[corner]));
            tree.end_polygon();
        }
        tree.finish()
    }

    /// Returns a copy of the shape with `offset` added to every x.
    pub(super) fn shifted(&self, offset: f64) -> Self {
        let moved = |node: &Node| {
            let [xmin, ymin, xmax, ymax] = node.bounds;
            Node { bounds: [xmin + offset, ymin, xmax + offset, ymax], ..*node }
        };
        Self {
            vertices: self.vertices.iter().map(|&[x, y]| [x + offset, y]).collect(),
            nodes: self.nodes.iter().map(moved).collect(),
            ..*self
        }
    }

    /// Returns the root of the tree.
    #[inline]
    pub(crate) fn root(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    /// Returns the bounding box of the shape.
    pub(crate) fn bounds(&self) -> BBox {
        self.root().bounds
    }

    /// Returns the vertices of all of the shape's paths.
    pub(crate) fn vertices(&self) -> &[Xy] {
        &self.vertices
    }

    /// Returns whether the shape has at least one polygon.
    pub(crate) fn has_area(&self) -> bool {
        self.root().dimension == 2
    }

    /// Returns the children of a node, which must not be a leaf.
    #[inline]
    pub(crate) fn children(&self, node: &Node) -> [&Node; 2] {
        node.children.map(|child| &self.nodes[child as usize])
    }

    /// Returns the vertices of a chain or a leaf.
    #[inline]
    pub(crate) fn path(&self, node: &Node) -> &[Xy] {
        &self.vertices[node.ends[0] as usize..=node.ends[1] as usize]
    }

    /// Returns the first and the last vertex of a chain or a leaf.
    #[inline(always)]
    pub(crate) fn ends(&self, node: &Node) -> [Xy; 2] {
        [self.vertices[node.ends[0] as usize], self.vertices[node.ends[1] as usize]]
    }

    /// Returns the two ends of each edge of a leaf.
    #[inline(always)]
    pub(crate) fn edge_ends(&self, leaf: &Node) -> impl Iterator<Item = LineSegment> {
        self.path(leaf).windows(2).map(|two| [two[0], two[1]])
    }

    /// Returns the heap memory that the prepared shape uses, in bytes.
    pub(crate) fn size(&self) -> usize {
        self.vertices.capacity() * size_of::<Xy>() + self.nodes.capacity() * size_of::<Node>()
    }
}

/// Builds a [`Prepared`] shape from the bottom up, one path at a time.
///
/// The root of a subtree is passed around by value, and is added to the nodes only when it gets a
/// parent.
#[derive(Default)]
struct TreeBuilder {
    shape: Prepared,
    /// The roots of the parts that are complete.
    parts: Vec<Node>,
    /// The roots of the rings of the polygon that is being read.
    rings: Vec<Node>,
    /// The number for the part that is being read. Part numbers need not be consecutive.
    next_part: u32,
    /// Whether the shape is a geometry collection.
    is_collection: bool,
}

impl TreeBuilder {
    /// Creates a builder with room for about this many vertices.
    fn with_vertex_capacity(vertices: usize) -> Self {
        let nodes = Vec::with_capacity(2 * vertices / MAX_LEAF_EDGES as usize + 1);
        let shape =
            Prepared { vertices: Vec::with_capacity(vertices + 1), nodes, may_overlap: false };
        Self { shape, ..Self::default() }
    }

    /// Adds a point (dimension 0), a line (1) or a ring of the current polygon (2).
    ///
    /// An open ring is closed, and a path whose vertices are all equal becomes a point.
    fn add_path(&mut self, mut dimension: u8, path: impl Iterator<Item = Xy>) {
        let first = self.shape.vertices.len();
        let vertices = &mut self.shape.vertices;
        vertices.extend(path);
        let (Some(&start), Some(&last)) = (vertices.get(first), vertices.last()) else { return };
        // Repeated vertices are rare, and looking for one is much faster than filtering.
        if vertices[first..].windows(2).any(|two| two[0] == two[1]) {
            let mut distinct = vertices.split_off(first);
            distinct.dedup();
            vertices.append(&mut distinct);
        }
        if vertices.len() == first + 1 {
            dimension = 0;
        }
        if dimension == 0 || (dimension == 2 && last != start) {
            vertices.push(start);
        }
        let ends = [first as u32, vertices.len() as u32 - 1];
        let root = self.chain(dimension, ends);
        if dimension == 2 { &mut self.rings } else { &mut self.parts }.push(root);
    }

    /// Builds the subtree for the edges between two vertices of one path, and returns its root.
    fn chain(&mut self, dimension: u8, ends @ [first, last]: [u32; 2]) -> Node {
        let leaves = (last - first).div_ceil(MAX_LEAF_EDGES);
        if leaves > 1 {
            // Split at a multiple of the leaf size, so that only the last leaf is partly filled.
            let middle = first + leaves / 2 * MAX_LEAF_EDGES;
            let halves = [[first, middle], [middle, last]].map(|half| self.chain(dimension, half));
            return Node { ends, ..self.parent(NodeRole::Chain, halves) };
        }
        let vertices = self.shape.vertices[first as usize..=last as usize].iter();
        let bounds = vertices.fold(EMPTY, |bounds, &[x, y]| union(bounds, [x, y, x, y]));
        Node {
            bounds,
            role: NodeRole::Leaf,
            dimension,
            part: self.next_part,
            ends,
            children: [0; 2],
        }
    }

    /// Stores two nodes, and returns a new parent for them.
    fn parent(&mut self, role: NodeRole, children @ [one, other]: [Node; 2]) -> Node {
        let first = self.shape.nodes.len() as u32;
        self.shape.nodes.extend(children);
        let (bounds, dimension) =
            (union(one.bounds, other.bounds), one.dimension.max(other.dimension));
        Node { bounds, role, dimension, children: [first, first + 1], ..one }
    }

    /// Builds a subtree over one or more nodes, and returns its root. The nodes are split at the
    /// median of their centres, along the longer side of their combined bounding box.
    fn group(&mut self, role: NodeRole, nodes: &mut [Node]) -> Node {
        if let [only] = nodes {
            return *only;
        }
        let [xmin, ymin, xmax, ymax] = nodes.iter().map(|node| node.bounds).fold(EMPTY, union);
        let (axis, middle) = (usize::from(ymax - ymin > xmax - xmin), nodes.len() / 2);
        let centre = |node: &Node| centre(&node.bounds)[axis];
        nodes.select_nth_unstable_by(middle, |a, b| centre(a).total_cmp(&centre(b)));
        let halves = <[_; 2]>::from(nodes.split_at_mut(middle)).map(|half| self.group(role, half));
        self.parent(role, halves)
    }

    /// Ends the current part. If that part is a polygon, this groups its rings under one root.
    fn end_polygon(&mut self) {
        let mut rings = std::mem::take(&mut self.rings);
        if !rings.is_empty() {
            let polygon = self.group(NodeRole::Rings, &mut rings);
            self.parts.push(polygon);
        }
        self.next_part += 1;
    }

    /// Groups the parts under one root, and returns the shape. At least one path must have been
    /// added.
    fn finish(mut self) -> Prepared {
        self.end_polygon();
        let mut parts = std::mem::take(&mut self.parts);
        let root = self.group(NodeRole::Parts, &mut parts);
        self.shape.nodes.push(root);
        self.shape.may_overlap = self.is_collection && parts.len() > 1 && root.dimension == 2;
        self.shape
    }
}

impl WkbVisitor for TreeBuilder {
    fn geometry(&mut self, kind: GeometryKind, _: Dimensions, _: u32) {
        self.end_polygon();
        self.is_collection |= kind == GeometryKind::Collection;
    }

    fn path(&mut self, kind: GeometryKind, vertices: Vertices<'_>) {
        // Points, line strings and polygons have the codes 1, 2 and 3, and the dimensions 0, 1 and
        // 2.
        self.add_path(kind as u8 - GeometryKind::Point as u8, vertices.xy());
    }
}
