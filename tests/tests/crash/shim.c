/* Preloaded into a child, this records or fails its writes and syncs of the files under a
 * directory. It sees a reply as a write to standard output.
 *
 *   SHIM_ROOT   the directory, as a canonical path
 *   SHIM_LOG    where to append the events that recording.rs reads
 *   SHIM_NAME   a path under the root; each part of it is logged when it appears
 *   SHIM_FAULT  "full" or "short" for ENOSPC; "refused" or "broken" for EIO
 *   SHIM_AT     the number of the call, from 0, at which the fault sets in; or "header"
 *   SHIM_CALLS  how many calls in a row fail, or "all" for good. Otherwise a reply ends the fault,
 *               and an EIO fails one call only
 *   SHIM_TRIES  how many commands meet the fault, if more than one; each counts its calls anew
 *   SHIM_AGAIN  a directory to make if the fault sets in a second time
 *   SHIM_KILL   if set, the process is killed before the call or reply that follows the fault
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum { WRITE, SYNC_LAST_WRITE, SYNC, TRUNCATE, LINK, REPLY };
enum fault { NONE, FULL, SHORT, REFUSED, BROKEN };
enum { SECTOR = 512, AT_CURSOR = -1 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
/* Whether the fault has set in since the last reply, and how many more calls it fails. */
static int struck;
static long calls, tries, failures_left;

static void log_bytes(const void *bytes, size_t len) {
    static int log = -1;
    if (!getenv("SHIM_LOG")) return;
    if (log < 0) log = open(getenv("SHIM_LOG"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (syscall(SYS_write, log, bytes, len) != (long)len) abort();
}

static void log_event(uint64_t kind, uint64_t inode, uint64_t number, uint64_t len) {
    uint64_t header[] = {kind, inode, number, len};
    log_bytes(header, sizeof header);
}

/* Renames can bypass the C library, so names are looked for before each event instead. */
static void log_new_names(void) {
    static size_t known;
    const char *name = getenv("SHIM_NAME");
    if (!name) return;
    if (!known) known = strlen(getenv("SHIM_ROOT"));
    while (name[known]) {
        char path[PATH_MAX];
        struct stat parent, child;
        size_t end = strchrnul(name + known + 1, '/') - name;
        snprintf(path, sizeof path, "%.*s", (int)end, name);
        if (stat(path, &child)) return;
        path[known] = 0;
        if (stat(path, &parent)) abort();
        log_event(LINK, parent.st_ino, child.st_ino, 0);
        known = end;
    }
}

/* If `fd` is under the root, this takes the mutex and gives its inode. */
static uint64_t enter(int fd) {
    char link[32], path[PATH_MAX] = {0};
    const char *root = getenv("SHIM_ROOT");
    struct stat file;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0 || strncmp(path, root, strlen(root))) return 0;
    if (fstat(fd, &file)) abort();
    pthread_mutex_lock(&mutex);
    log_new_names();
    return file.st_ino;
}

/* A broken disk reports its error after the page cache has taken the data. */
static long leave(long result, enum fault fault) {
    int fails = fault != NONE && fault != SHORT;
    int cause = !fails ? errno : fault == FULL ? ENOSPC : EIO;
    pthread_mutex_unlock(&mutex);
    errno = cause;
    return fails ? -1 : result;
}

static int is(const char *setting, const char *value) {
    return getenv(setting) && !strcmp(getenv(setting), value);
}

static long number(const char *setting, long otherwise) {
    return getenv(setting) ? atol(getenv(setting)) : otherwise;
}

static void die_if_due(void) {
    if (struck && getenv("SHIM_KILL")) raise(SIGKILL);
}

static enum fault next_fault(int is_header) {
    if (!getenv("SHIM_FAULT")) return NONE;
    die_if_due();
    enum fault fault = is("SHIM_FAULT", "broken") ? BROKEN
                     : is("SHIM_FAULT", "refused") ? REFUSED : FULL;
    int is_due = is("SHIM_AT", "header") ? is_header : calls++ == number("SHIM_AT", 0);
    if (is_due && !struck && tries < number("SHIM_TRIES", 1)) {
        struck = 1;
        if (tries && getenv("SHIM_AGAIN")) mkdir(getenv("SHIM_AGAIN"), 0700);
        failures_left = is("SHIM_CALLS", "all") ? LONG_MAX
                      : number("SHIM_CALLS", fault == FULL ? LONG_MAX : 1);
        if (is("SHIM_FAULT", "short")) fault = SHORT;
    }
    if (!failures_left) return NONE;
    failures_left--;
    return fault;
}

static void end_command(void) {
    die_if_due();
    if (struck) struck = 0, calls = 0, tries++;
    if (!is("SHIM_CALLS", "all")) failures_left = 0;
}

static long really_write(int fd, const struct iovec *parts, int count, off_t at) {
    return at == AT_CURSOR ? syscall(SYS_writev, fd, parts, count)
                           : syscall(SYS_pwritev, fd, parts, count, at, 0L);
}

static ssize_t write_parts(int fd, const struct iovec *parts, int count, off_t at) {
    if (fd == STDOUT_FILENO) {
        pthread_mutex_lock(&mutex);
        log_new_names();
        log_event(REPLY, 0, 0, 0);
        end_command();
        return leave(really_write(fd, parts, count, at), NONE);
    }
    uint64_t inode = enter(fd);
    if (!inode) return really_write(fd, parts, count, at);

    /* LMDB writes whole pages, except for the header that ends a commit. */
    enum fault fault = next_fault(at != AT_CURSOR && parts->iov_len < SECTOR);
    struct iovec sector = {parts->iov_base, SECTOR};
    if (fault == SHORT && parts->iov_len > SECTOR) parts = &sector, count = 1;
    else if (fault != NONE && fault != BROKEN) return leave(-1, fault == SHORT ? FULL : fault);

    off_t offset = at == AT_CURSOR ? lseek(fd, 0, SEEK_CUR) : at;
    long written = really_write(fd, parts, count, at);
    if (written > 0) {
        log_event(WRITE, inode, offset, written);
        for (size_t left = written; left; parts++) {
            size_t len = parts->iov_len < left ? parts->iov_len : left;
            log_bytes(parts->iov_base, len);
            left -= len;
        }
        if (fcntl(fd, F_GETFL) & O_DSYNC) log_event(SYNC_LAST_WRITE, inode, 0, 0);
    }
    return leave(written, fault);
}

static int sync_file(long call, int fd) {
    uint64_t inode = enter(fd);
    if (!inode) return syscall(call, fd);
    enum fault fault = next_fault(0);
    if (fault != NONE) return leave(-1, fault == SHORT ? FULL : fault);
    int result = syscall(call, fd);
    if (!result) log_event(SYNC, inode, 0, 0);
    return leave(result, NONE);
}

int ftruncate(int fd, off_t len) {
    uint64_t inode = enter(fd);
    int result = syscall(SYS_ftruncate, fd, len);
    if (inode && !result) log_event(TRUNCATE, inode, len, 0);
    return inode ? leave(result, NONE) : result;
}

ssize_t pwrite(int fd, const void *bytes, size_t len, off_t at) {
    return write_parts(fd, &(struct iovec){(void *)bytes, len}, 1, at);
}

ssize_t pwritev(int fd, const struct iovec *parts, int count, off_t at) {
    return write_parts(fd, parts, count, at);
}

ssize_t write(int fd, const void *bytes, size_t len) { return pwrite(fd, bytes, len, AT_CURSOR); }
ssize_t writev(int fd, const struct iovec *parts, int n) { return pwritev(fd, parts, n, AT_CURSOR); }
int fsync(int fd) { return sync_file(SYS_fsync, fd); }
int fdatasync(int fd) { return sync_file(SYS_fdatasync, fd); }

int ftruncate64(int, off64_t) __attribute__((alias("ftruncate")));
ssize_t pwrite64(int, const void *, size_t, off64_t) __attribute__((alias("pwrite")));
ssize_t pwritev64(int, const struct iovec *, int, off64_t) __attribute__((alias("pwritev")));
