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

#define HILO_PROTOCOL_VERSION 1 /* of hilo_init; hilo_init_declared speaks version 2 */
#define HILO_MAX_PARAMETERS 12
#define HILO_MAX_LINEAR_LIMITS 16
#define HILO_NOT_WALKING (-1.0f)

enum { HILO_LEFT, HILO_RIGHT, HILO_LEGS };

/* The ankle profile's limits. Torque is in 0.01 Nm and time in 0.01 % of the stride, as on the wire. */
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

enum {
    HILO_EFFORT = 1, /* at zero the device does not assist; a stop ramps it there */
    HILO_PER_LEG = 2 /* the legs may differ */
};

typedef struct {
    const char *name; /* as in lab.yaml; 31 bytes at most */
    const char *unit; /* UTF-8, or ""; 60 bytes at most */
    float low, high;  /* an effort's range includes zero */
    float max_bench;  /* effort only: its largest size on the bench */
    uint8_t flags;
} hilo_parameter;

/* For each leg, the sum of weights[i] * values[i] is at most `bound`. */
typedef struct {
    float weights[HILO_MAX_PARAMETERS];
    float bound;
} hilo_linear_limit;

/* A controller of your own. It and its tables must outlive the device. */
typedef struct {
    const hilo_parameter *parameters;
    uint8_t parameter_count;
    const hilo_linear_limit *linear_limits;
    uint8_t linear_limit_count;
    uint16_t max_watchdog_ms;
    uint16_t ramp_ms;
} hilo_controller;

typedef struct {
    uint16_t torque, peak, rise, fall;
} hilo_leg;

typedef struct {
    hilo_leg leg;                      /* the ankle profile's */
    float values[HILO_MAX_PARAMETERS]; /* a declared controller's */
    float gain;
    uint32_t ramp_start_ms;
    bool ramping;
    bool waiting; /* for swing, to take up the accepted profile */
    bool bench;
} hilo_ankle;

/* Allocate it statically and leave its fields to these functions. */
typedef struct {
    hilo_limits limits;
    const hilo_controller *controller; /* NULL for the ankle profile */
    hilo_reader reader;
    uint8_t accepted[HILO_LEGS * HILO_MAX_PARAMETERS * 4]; /* as on the wire */
    hilo_ankle ankles[HILO_LEGS];
    uint32_t sequence, epoch, fed_ms;
    uint16_t watchdog_ms;
    uint8_t cause, fault_code;
    bool greeted, watching, bench;
} hilo_device;

/* `boot_id` must differ from the last boot's: use a stored counter or a hardware random number. */
void hilo_init(hilo_device *device, const hilo_limits *limits, uint32_t boot_id);

/* In place of hilo_init. Past the most parameters or linear limits, it declares none, which the
 * host refuses. */
void hilo_init_declared(hilo_device *device, const hilo_controller *controller, uint32_t boot_id);

/* Takes one byte from the host. Returns how many bytes of `reply` to send back, usually 0. */
size_t hilo_receive(hilo_device *device, uint8_t byte, uint32_t now_ms,
                    uint8_t reply[HILO_MAX_FRAME]);

/* One control step. A phase is percent of that leg's stride from its heel strike, or
 * HILO_NOT_WALKING. Positive torque plantarflexes. */
void hilo_step(hilo_device *device, uint32_t now_ms, const float phase_pct[HILO_LEGS],
               float torque_nm[HILO_LEGS]);

/* In place of hilo_step. A leg takes up new values only while its `may_change` is true. Efforts
 * come lowered by any ramp. Before the first profile, each value is as near zero as its range lets
 * it be. */
void hilo_step_declared(hilo_device *device, uint32_t now_ms, const bool may_change[HILO_LEGS],
                        float values[HILO_LEGS][HILO_MAX_PARAMETERS]);

/* The phase for a declared controller to follow: `gait_pct`, or under `hilo bench` a clock's. */
float hilo_phase_pct(const hilo_device *device, int side, uint32_t now_ms, float gait_pct);

/* A code of 1 to 255 ramps the torque away and refuses profiles, until 0 clears it. */
void hilo_set_fault(hilo_device *device, uint8_t code, uint32_t now_ms);

#ifdef __cplusplus
}
#endif
#endif
