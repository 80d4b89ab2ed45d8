/*
 * Preloaded, this makes pwrite obey its offset under O_APPEND, as POSIX says and as macOS does.
 * Linux's own pwrite appends. The flag is lifted for the length of the call, which any kernel allows.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t pwrite(int fd, const void *bytes, size_t count, off_t offset) {
  int flags = fcntl(fd, F_GETFL);
  fcntl(fd, F_SETFL, flags & ~O_APPEND);
  ssize_t written = syscall(SYS_pwrite64, fd, bytes, count, offset);
  int error = errno;
  fcntl(fd, F_SETFL, flags);
  errno = error;
  return written;
}

ssize_t pwrite64(int fd, const void *bytes, size_t count, off64_t offset) {
  return pwrite(fd, bytes, count, offset);
}
