/* A library for LD_PRELOAD that imitates file systems which lack an operation.
 *
 * Each of FOLDER_OPEN, FOLDER_SYNC, CHMOD and FLOCK in the environment is the errno with which that
 * call fails. With FIXED_MODE, every new file is readable by everyone, whatever mode is asked
 * for. */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fails(const char *variable) {
    const char *code = getenv(variable);
    if (code) errno = atoi(code);
    return code != NULL;
}

int fsync(int file) {
    struct stat status;
    int is_folder = fstat(file, &status) == 0 && S_ISDIR(status.st_mode);
    return is_folder && fails("FOLDER_SYNC") ? -1 : syscall(SYS_fsync, file);
}

int fchmod(int file, mode_t mode) {
    return fails("CHMOD") ? -1 : syscall(SYS_fchmod, file, mode);
}

int fchown(int file, uid_t user, gid_t group) {
    return fails("CHMOD") ? -1 : syscall(SYS_fchown, file, user, group);
}

int flock(int file, int operation) {
    return fails("FLOCK") ? -1 : syscall(SYS_flock, file, operation);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    struct stat status;
    int reads_folder = (flags & O_ACCMODE) == O_RDONLY && !stat(path, &status) && S_ISDIR(status.st_mode);
    if (reads_folder && fails("FOLDER_OPEN")) return -1;
    int file = syscall(SYS_openat, AT_FDCWD, path, flags, mode);
    if (file >= 0 && (flags & O_CREAT) && getenv("FIXED_MODE")) syscall(SYS_fchmod, file, 0644);
    return file;
}
