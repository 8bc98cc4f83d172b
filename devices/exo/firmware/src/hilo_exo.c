#include "hilo_exo.h"

enum { HELLO = 0x01, STOP, HEARTBEAT, PROFILE, BENCH, INFO = 0x81, STATUS };
enum { OK, OLD_SEQUENCE, NO_HANDSHAKE, OLD_EPOCH, OUTSIDE_LIMITS, DEVICE_FAULT };
enum { CAUSE_BOOT, CAUSE_WATCHDOG, CAUSE_FAULT, CAUSE_STOP };
enum { HELLO_SIZE = 6, PLAIN_SIZE = 7, PROFILE_SIZE = 27, INFO_SIZE = 26, STATUS_SIZE = 28 };

#define UNCONDITIONAL 0u
#define BENCH_STRIDE_MS 1200u

typedef struct {
    uint8_t kind;
    uint32_t sequence, epoch;
    uint16_t watchdog_ms;
    hilo_leg legs[HILO_LEGS];
} command;

static const hilo_leg NO_LEG = {0, 0, 0, 0};

/* Torque */

static void release(hilo_device *device, uint32_t now_ms)
{
    for (int side = 0; side < HILO_LEGS; side++) {
        hilo_ankle *ankle = &device->ankles[side];
        device->accepted[side] = NO_LEG;
        ankle->waiting = false;
        if (!ankle->ramping && ankle->gain > 0.0f) {
            ankle->ramping = true;
            ankle->ramp_start_ms = now_ms;
        }
    }
}

/* No profile that the host sent before hearing of the new epoch can be accepted. */
static void begin_epoch(hilo_device *device, uint8_t cause, uint32_t now_ms)
{
    release(device, now_ms);
    device->epoch++;
    device->cause = cause;
}

static void check_watchdog(hilo_device *device, uint32_t now_ms)
{
    if (device->watching && now_ms - device->fed_ms >= device->watchdog_ms) {
        device->watching = false;
        begin_epoch(device, CAUSE_WATCHDOG, now_ms);
    }
}

static void follow_ramp(hilo_ankle *ankle, uint16_t ramp_ms, uint32_t now_ms)
{
    if (!ankle->ramping) return;
    uint32_t elapsed_ms = now_ms - ankle->ramp_start_ms;
    ankle->ramping = elapsed_ms < ramp_ms; /* so a wrapped clock cannot restart it */
    ankle->gain = ankle->ramping ? 1.0f - (float)elapsed_ms / (float)ramp_ms : 0.0f;
}

/* Or not walking, or NaN: either way no legal curve gives torque, so none can jump. */
static bool in_swing(const hilo_limits *limits, float phase_pct)
{
    return !(phase_pct >= 0.0f && phase_pct < (float)limits->latest_end / 100.0f);
}

static float curve_nm(const hilo_leg *leg, float phase_pct)
{
    float from_peak = 100.0f * phase_pct - (float)leg->peak;
    float peak_nm = (float)leg->torque / 100.0f;
    if (from_peak > -(float)leg->rise && from_peak < 0.0f) {
        float s = 1.0f + from_peak / (float)leg->rise;
        return peak_nm * s * s * (3.0f - 2.0f * s);
    }
    if (from_peak >= 0.0f && from_peak < (float)leg->fall) {
        float s = from_peak / (float)leg->fall;
        return peak_nm * (1.0f - s) * (1.0f + s - 0.5f * s * s); /* factored: never below zero */
    }
    return 0.0f;
}

static float step_ankle(hilo_device *device, int side, uint32_t now_ms, float gait_pct)
{
    hilo_ankle *ankle = &device->ankles[side];
    const hilo_limits *limits = &device->limits;
    uint32_t clock_ms = now_ms % BENCH_STRIDE_MS + (side == HILO_RIGHT ? BENCH_STRIDE_MS / 2 : 0);
    float bench_pct = 100.0f * (float)(clock_ms % BENCH_STRIDE_MS) / (float)BENCH_STRIDE_MS;
    follow_ramp(ankle, limits->ramp_ms, now_ms);
    bool idle = ankle->gain <= 0.0f || in_swing(limits, ankle->bench ? bench_pct : gait_pct);
    if (ankle->waiting && idle && in_swing(limits, device->bench ? bench_pct : gait_pct)) {
        ankle->leg = device->accepted[side];
        ankle->bench = device->bench;
        ankle->waiting = ankle->ramping = false;
        ankle->gain = 1.0f;
    }
    return ankle->gain * curve_nm(&ankle->leg, ankle->bench ? bench_pct : gait_pct);
}

/* Commands */

static bool allowed(const hilo_limits *limits, const hilo_leg *leg, bool bench)
{
    return leg->torque <= limits->max_torque
        && (!bench || leg->torque <= limits->max_bench_torque)
        && leg->rise > 0 && leg->rise >= limits->min_rise
        && leg->fall > 0 && leg->fall >= limits->min_fall
        && (int32_t)leg->peak - (int32_t)leg->rise >= (int32_t)limits->earliest_onset
        && (int32_t)leg->peak + (int32_t)leg->fall <= (int32_t)limits->latest_end;
}

static uint8_t judge(const hilo_device *device, const command *order)
{
    if (!device->greeted) return NO_HANDSHAKE;
    if (order->sequence <= device->sequence) return OLD_SEQUENCE;
    if (order->kind == STOP || order->kind == HEARTBEAT) return OK;
    if (device->fault_code) return DEVICE_FAULT;
    if (order->epoch != device->epoch) return OLD_EPOCH;
    for (int side = 0; side < HILO_LEGS; side++) {
        if (!allowed(&device->limits, &order->legs[side], order->kind == BENCH)) {
            return OUTSIDE_LIMITS;
        }
    }
    return OK;
}

static uint8_t obey(hilo_device *device, const command *order, uint32_t now_ms)
{
    if (order->kind == STOP && order->sequence == UNCONDITIONAL) {
        begin_epoch(device, CAUSE_STOP, now_ms);
        return OK;
    }
    uint8_t result = judge(device, order);
    if (result != NO_HANDSHAKE && result != OLD_SEQUENCE) device->sequence = order->sequence;
    if (result != OK) return result;

    uint16_t longest_ms = device->limits.max_watchdog_ms;
    device->watchdog_ms = order->watchdog_ms < longest_ms ? order->watchdog_ms : longest_ms;
    device->fed_ms = now_ms;
    device->watching = true;
    if (order->kind == STOP) {
        release(device, now_ms);
    } else if (order->kind != HEARTBEAT) {
        device->bench = order->kind == BENCH;
        for (int side = 0; side < HILO_LEGS; side++) {
            device->accepted[side] = order->legs[side];
            device->ankles[side].waiting = true;
        }
    }
    return OK;
}

/* Messages */

static uint16_t get16(const uint8_t *at)
{
    return (uint16_t)(at[0] | (unsigned)at[1] << 8);
}

static uint32_t get32(const uint8_t *at)
{
    return get16(at) | (uint32_t)get16(at + 2) << 16;
}

static uint8_t *put(uint8_t *at, uint32_t value, int bytes)
{
    for (int i = 0; i < bytes; i++) *at++ = (uint8_t)(value >> (8 * i));
    return at;
}

static bool parse_command(const uint8_t *body, size_t size, command *order)
{
    bool plain = (body[0] == STOP || body[0] == HEARTBEAT) && size == PLAIN_SIZE;
    bool profile = (body[0] == PROFILE || body[0] == BENCH) && size == PROFILE_SIZE;
    if (!plain && !profile) return false;
    *order = (command){.kind = body[0], .sequence = get32(body + 1), .watchdog_ms = get16(body + 5)};
    if (profile) {
        order->epoch = get32(body + 7);
        for (int side = 0; side < HILO_LEGS; side++) {
            const uint8_t *at = body + 11 + 8 * side;
            order->legs[side] = (hilo_leg){get16(at), get16(at + 2), get16(at + 4), get16(at + 6)};
        }
    }
    return true;
}

static size_t write_info(const hilo_device *device, uint32_t sequence, uint8_t *reply)
{
    const hilo_limits *limits = &device->limits;
    const uint16_t fields[] = {
        limits->max_torque, limits->max_bench_torque, limits->earliest_onset, limits->latest_end,
        limits->min_rise,   limits->min_fall,         limits->max_watchdog_ms, limits->ramp_ms,
    };
    uint8_t body[INFO_SIZE] = {INFO};
    uint8_t *at = put(body + 1, sequence, 4);
    *at++ = HILO_PROTOCOL_VERSION;
    at = put(at, device->sequence, 4);
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) at = put(at, fields[i], 2);
    return hilo_frame_write(body, sizeof body, reply);
}

static size_t write_status(const hilo_device *device, uint32_t sequence, uint8_t result,
                           uint8_t *reply)
{
    uint8_t body[STATUS_SIZE] = {STATUS};
    uint8_t *at = put(body + 1, sequence, 4);
    *at++ = result;
    at = put(at, device->epoch, 4);
    *at++ = device->cause;
    *at++ = device->fault_code;
    for (int side = 0; side < HILO_LEGS; side++) {
        const hilo_leg *leg = &device->accepted[side];
        at = put(at, leg->torque, 2);
        at = put(at, leg->peak, 2);
        at = put(at, leg->rise, 2);
        at = put(at, leg->fall, 2);
    }
    return hilo_frame_write(body, sizeof body, reply);
}

/* The public functions */

void hilo_init(hilo_device *device, const hilo_limits *limits, uint32_t boot_id)
{
    /* The multiplier puts this boot's epochs far from the last boot's. */
    *device = (hilo_device){
        .limits = *limits, .epoch = boot_id * UINT32_C(0x9E3779B1), .cause = CAUSE_BOOT};
}

size_t hilo_receive(hilo_device *device, uint8_t byte, uint32_t now_ms,
                    uint8_t reply[HILO_MAX_FRAME])
{
    check_watchdog(device, now_ms); /* first, so that a frame that comes too late finds it fired */
    size_t size = hilo_frame_read(&device->reader, byte);
    const uint8_t *body = device->reader.bytes;
    if (size < HELLO_SIZE) return 0;
    if (body[0] == HELLO) {
        if (body[5] == HILO_PROTOCOL_VERSION) device->greeted = true;
        return write_info(device, get32(body + 1), reply);
    }
    command order;
    if (!parse_command(body, size, &order)) return 0;
    uint8_t result = obey(device, &order, now_ms);
    return write_status(device, order.sequence, result, reply);
}

void hilo_step(hilo_device *device, uint32_t now_ms, const float phase_pct[HILO_LEGS],
               float torque_nm[HILO_LEGS])
{
    check_watchdog(device, now_ms);
    for (int side = 0; side < HILO_LEGS; side++) {
        torque_nm[side] = step_ankle(device, side, now_ms, phase_pct[side]);
    }
}

void hilo_set_fault(hilo_device *device, uint8_t code, uint32_t now_ms)
{
    check_watchdog(device, now_ms);
    if (code && !device->fault_code) begin_epoch(device, CAUSE_FAULT, now_ms);
    device->fault_code = code;
}
