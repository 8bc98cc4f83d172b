#include "hilo_frame.h"

#define CRC_BYTES 4u

static uint32_t crc32(const uint8_t *bytes, size_t size)
{
    uint32_t crc = UINT32_C(0xFFFFFFFF);
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc & 1u) ? (crc >> 1) ^ UINT32_C(0xEDB88320) : crc >> 1;
        }
    }
    return ~crc;
}

/* In place: the decoded bytes always trail the encoded ones. */
static size_t unstuff(uint8_t *bytes, size_t count)
{
    size_t in = 0, out = 0;
    while (in < count) {
        size_t end = in + bytes[in];
        if (end > count) return 0;
        for (in++; in < end; in++) bytes[out++] = bytes[in];
        if (in < count) bytes[out++] = 0;
    }
    return out;
}

size_t hilo_frame_read(hilo_reader *reader, uint8_t byte)
{
    if (byte != 0) {
        if (reader->count < HILO_MAX_ENCODED) reader->bytes[reader->count] = byte;
        if (reader->count <= HILO_MAX_ENCODED) reader->count++;
        return 0;
    }
    size_t size = reader->count <= HILO_MAX_ENCODED ? unstuff(reader->bytes, reader->count) : 0;
    reader->count = 0;
    if (size <= CRC_BYTES) return 0;
    size -= CRC_BYTES;
    uint32_t crc = crc32(reader->bytes, size);
    for (size_t i = 0; i < CRC_BYTES; i++) {
        if (reader->bytes[size + i] != (uint8_t)(crc >> (8 * i))) return 0;
    }
    return size;
}

size_t hilo_frame_write(const uint8_t *body, size_t size, uint8_t frame[HILO_MAX_FRAME])
{
    uint32_t crc = crc32(body, size);
    size_t code = 1, out = 2;
    frame[0] = 0;
    for (size_t i = 0; i < size + CRC_BYTES; i++, out++) {
        frame[out] = (uint8_t)(i < size ? body[i] : crc >> (8 * (i - size)));
        if (frame[out] == 0) {
            frame[code] = (uint8_t)(out - code);
            code = out;
        }
    }
    frame[code] = (uint8_t)(out - code);
    frame[out] = 0;
    return out + 1;
}
