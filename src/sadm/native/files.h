/* Files by descriptor and position, for loops that run without the GIL. */
#ifndef SADM_FILES_H
#define SADM_FILES_H

#include <errno.h>
#include <stddef.h>

#ifdef __linux__
#include <fcntl.h>
#define sadm_reserve(descriptor, start, size) (void)!fallocate(descriptor, 0, start, size)
#else
#define sadm_reserve(descriptor, start, size) (void)0
#endif

#define SADM_ENDED (-1)
/* Two of these stay in a core's cache, and writes that end on a multiple get large pages. */
#define SADM_PIECE_BYTES (1 << 18)

#ifdef _WIN32
/* Never reached: Python has no preadv there, and callers ask that first. */
#define sadm_transfer(descriptor, data, size, at, write) ENOSYS
#else
#include <unistd.h>

/* Read or write all of `data`. Returns 0, an errno, or SADM_ENDED where a read meets the end. */
static int sadm_transfer(int descriptor, unsigned char *data, size_t size, long long at, int write)
{
    while (size) {
        ssize_t count = write ? pwrite(descriptor, data, size, (off_t)at)
                              : pread(descriptor, data, size, (off_t)at);
        if (count == 0)
            return write ? EIO : SADM_ENDED;
        if (count < 0 && errno != EINTR)
            return errno;
        if (count > 0)
            data += count, size -= (size_t)count, at += count;
    }
    return 0;
}
#endif

#endif
