/* The device side of hilo's serial protocol (docs/serial-protocol.md).
 *
 * C99, with no heap, clock or I/O. `now_ms` is any millisecond counter and may wrap.
 * Call every function from one context: none is safe against interrupting another.
 * Never run on real hardware by its authors: bench-test your port before anyone wears it.
 */
#ifndef HILO_EXO_H
#define HILO_EXO_H

#include <stdbool.h>

#include "hilo_frame.h"

#ifdef __cplusplus
extern "C" {
#endif

#define HILO_PROTOCOL_VERSION 1
#define HILO_NOT_WALKING (-1.0f)

enum { HILO_LEFT, HILO_RIGHT, HILO_LEGS };

/* Torque is in 0.01 Nm and time in 0.01 % of the stride, as on the wire. */
typedef struct {
    uint16_t max_torque;
    uint16_t max_bench_torque;
    uint16_t earliest_onset;
    uint16_t latest_end; /* swing is taken to start here */
    uint16_t min_rise;
    uint16_t min_fall;
    uint16_t max_watchdog_ms;
    uint16_t ramp_ms;
} hilo_limits;

typedef struct {
    uint16_t torque, peak, rise, fall;
} hilo_leg;

typedef struct {
    hilo_leg leg;
    float gain;
    uint32_t ramp_start_ms;
    bool ramping;
    bool waiting; /* for swing, to take up the accepted profile */
    bool bench;
} hilo_ankle;

/* Allocate it statically and leave its fields to these functions. */
typedef struct {
    hilo_limits limits;
    hilo_reader reader;
    hilo_leg accepted[HILO_LEGS];
    hilo_ankle ankles[HILO_LEGS];
    uint32_t sequence, epoch, fed_ms;
    uint16_t watchdog_ms;
    uint8_t cause, fault_code;
    bool greeted, watching, bench;
} hilo_device;

/* `boot_id` must differ from the last boot's: use a stored counter or a hardware random number. */
void hilo_init(hilo_device *device, const hilo_limits *limits, uint32_t boot_id);

/* Takes one byte from the host. Returns how many bytes of `reply` to send back, usually 0. */
size_t hilo_receive(hilo_device *device, uint8_t byte, uint32_t now_ms,
                    uint8_t reply[HILO_MAX_FRAME]);

/* One control step. A phase is percent of that leg's stride from its heel strike, or
 * HILO_NOT_WALKING. Positive torque plantarflexes. */
void hilo_step(hilo_device *device, uint32_t now_ms, const float phase_pct[HILO_LEGS],
               float torque_nm[HILO_LEGS]);

/* A code of 1 to 255 ramps the torque away and refuses profiles, until 0 clears it. */
void hilo_set_fault(hilo_device *device, uint8_t code, uint32_t now_ms);

#ifdef __cplusplus
}
#endif
#endif
