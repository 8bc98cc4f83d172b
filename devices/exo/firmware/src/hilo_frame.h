/* Frames: a zero byte, then COBS of the body and its CRC-32, then a zero byte. */
#ifndef HILO_FRAME_H
#define HILO_FRAME_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HILO_MAX_ENCODED 128
#define HILO_MAX_FRAME (HILO_MAX_ENCODED + 2)

typedef struct {
    uint8_t bytes[HILO_MAX_ENCODED];
    uint8_t count; /* one more than the buffer holds once a frame is too long */
} hilo_reader;

/* Returns the length of the intact body that this byte completes, or 0.
 * The body is at reader->bytes until the next call. */
size_t hilo_frame_read(hilo_reader *reader, uint8_t byte);

/* Returns the frame's length. The body has at most HILO_MAX_ENCODED - 5 bytes. */
size_t hilo_frame_write(const uint8_t *body, size_t size, uint8_t frame[HILO_MAX_FRAME]);

#ifdef __cplusplus
}
#endif
#endif
