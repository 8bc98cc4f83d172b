#include "hilo_exo.h"

#include <string.h>

enum { HELLO = 0x01, STOP, HEARTBEAT, PROFILE, BENCH, DESCRIBE, INFO = 0x81, STATUS, DESCRIPTION };
enum { OK, OLD_SEQUENCE, NO_HANDSHAKE, OLD_EPOCH, OUTSIDE_LIMITS, DEVICE_FAULT };
enum { CAUSE_BOOT, CAUSE_WATCHDOG, CAUSE_FAULT, CAUSE_STOP };
enum { GREETING_SIZE = 6, PLAIN_SIZE = 7, PROFILE_HEAD_SIZE = 11, CLOCK_SIZE = 4 };
enum { ANKLE_LEG_SIZE = 8, MAX_ANKLE_BODY = 59, MAX_BODY = HILO_MAX_ENCODED - 5 };
enum { MAX_NAME = 31, MAX_UNIT = 60 };

#define UNCONDITIONAL 0u
#define BENCH_STRIDE_MS 1200u
#define SLACK 1e-5f /* of a linear limit's terms, for rounding in their sum */

typedef char float_has_four_bytes[sizeof(float) == 4 ? 1 : -1];

typedef struct {
    uint8_t kind;
    uint32_t sequence, epoch, sent_ms;
    uint16_t watchdog_ms;
    const uint8_t *values;
} command;

/* Numbers on the wire */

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

static float get_float(const uint8_t *at)
{
    uint32_t bits = get32(at);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static uint8_t *put_float(uint8_t *at, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return put(at, bits, 4);
}

static uint8_t *put_text(uint8_t *at, const char *text, int most)
{
    for (int i = 0; text && i < most && text[i]; i++) *at++ = (uint8_t)text[i];
    return at;
}

static hilo_leg get_leg(const uint8_t *values, int side)
{
    const uint8_t *at = values + ANKLE_LEG_SIZE * side;
    return (hilo_leg){get16(at), get16(at + 2), get16(at + 4), get16(at + 6)};
}

static float get_value(const hilo_controller *controller, const uint8_t *values, int side, int i)
{
    return get_float(values + 4 * (side * controller->parameter_count + i));
}

static size_t values_size(const hilo_device *device)
{
    size_t leg_size = device->controller ? 4u * device->controller->parameter_count : ANKLE_LEG_SIZE;
    return HILO_LEGS * leg_size;
}

/* Torque */

static void release(hilo_device *device, uint32_t now_ms)
{
    memset(device->accepted, 0, sizeof device->accepted);
    for (int side = 0; side < HILO_LEGS; side++) {
        hilo_ankle *ankle = &device->ankles[side];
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

static float bench_pct(int side, uint32_t now_ms)
{
    uint32_t clock_ms = now_ms % BENCH_STRIDE_MS + (side == HILO_RIGHT ? BENCH_STRIDE_MS / 2 : 0);
    return 100.0f * (float)(clock_ms % BENCH_STRIDE_MS) / (float)BENCH_STRIDE_MS;
}

static void take_up(hilo_device *device, int side)
{
    hilo_ankle *ankle = &device->ankles[side];
    const hilo_controller *controller = device->controller;
    if (!controller) ankle->leg = get_leg(device->accepted, side);
    for (int i = 0; controller && i < controller->parameter_count; i++) {
        ankle->values[i] = get_value(controller, device->accepted, side, i);
    }
    ankle->bench = device->bench;
    ankle->waiting = ankle->ramping = false;
    ankle->gain = 1.0f;
}

static float step_ankle(hilo_device *device, int side, uint32_t now_ms, float gait_pct)
{
    hilo_ankle *ankle = &device->ankles[side];
    const hilo_limits *limits = &device->limits;
    follow_ramp(ankle, limits->ramp_ms, now_ms);
    bool idle = ankle->gain <= 0.0f
        || in_swing(limits, hilo_phase_pct(device, side, now_ms, gait_pct));
    float next_pct = device->bench ? bench_pct(side, now_ms) : gait_pct;
    if (ankle->waiting && idle && in_swing(limits, next_pct)) take_up(device, side);
    return ankle->gain * curve_nm(&ankle->leg, hilo_phase_pct(device, side, now_ms, gait_pct));
}

/* Commands */

static bool leg_allowed(const hilo_limits *limits, const hilo_leg *leg, bool bench)
{
    return leg->torque <= limits->max_torque
        && (!bench || leg->torque <= limits->max_bench_torque)
        && leg->rise > 0 && leg->rise >= limits->min_rise
        && leg->fall > 0 && leg->fall >= limits->min_fall
        && (int32_t)leg->peak - (int32_t)leg->rise >= (int32_t)limits->earliest_onset
        && (int32_t)leg->peak + (int32_t)leg->fall <= (int32_t)limits->latest_end;
}

static float size_of(float value)
{
    return value < 0.0f ? -value : value;
}

/* Each test is written so that NaN fails it. */
static bool values_allowed(const hilo_controller *controller, const command *order, int side)
{
    for (int i = 0; i < controller->parameter_count; i++) {
        const hilo_parameter *parameter = &controller->parameters[i];
        float value = get_value(controller, order->values, side, i);
        float left = get_value(controller, order->values, HILO_LEFT, i);
        bool capped = order->kind == BENCH && (parameter->flags & HILO_EFFORT);
        if (!(value >= parameter->low && value <= parameter->high)) return false;
        if (capped && !(size_of(value) <= parameter->max_bench)) return false;
        if (!(parameter->flags & HILO_PER_LEG) && value != left) return false;
    }
    for (int row = 0; row < controller->linear_limit_count; row++) {
        const hilo_linear_limit *limit = &controller->linear_limits[row];
        float sum = 0.0f;
        for (int i = 0; i < controller->parameter_count; i++) {
            float term = limit->weights[i] * get_value(controller, order->values, side, i);
            sum += term - SLACK * size_of(term);
        }
        if (!(sum <= limit->bound)) return false;
    }
    return true;
}

static bool allowed(const hilo_device *device, const command *order, int side)
{
    if (device->controller) return values_allowed(device->controller, order, side);
    hilo_leg leg = get_leg(order->values, side);
    return leg_allowed(&device->limits, &leg, order->kind == BENCH);
}

static uint8_t judge(const hilo_device *device, const command *order)
{
    if (!device->greeted) return NO_HANDSHAKE;
    if (order->sequence <= device->sequence) return OLD_SEQUENCE;
    if (order->kind == STOP || order->kind == HEARTBEAT) return OK;
    if (device->fault_code) return DEVICE_FAULT;
    if (order->epoch != device->epoch) return OLD_EPOCH;
    for (int side = 0; side < HILO_LEGS; side++) {
        if (!allowed(device, order, side)) return OUTSIDE_LIMITS;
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
    /* From when it was sent, so that a late frame buys no time. No frame is from the future. */
    device->fed_ms = now_ms - order->sent_ms < UINT32_C(0x80000000) ? order->sent_ms : now_ms;
    device->watching = true;
    if (order->kind == STOP) {
        release(device, now_ms);
    } else if (order->kind != HEARTBEAT) {
        device->bench = order->kind == BENCH;
        memcpy(device->accepted, order->values, values_size(device));
        for (int side = 0; side < HILO_LEGS; side++) device->ankles[side].waiting = true;
    }
    return OK;
}

/* Messages. Each answer_ function writes what follows the sequence number at `at`, and returns its
 * end, or NULL for no reply. */

static uint8_t *answer_hello(hilo_device *device, const uint8_t *body, size_t size, uint32_t now_ms,
                             uint8_t *at)
{
    const hilo_limits *limits = &device->limits;
    const hilo_controller *controller = device->controller;
    uint8_t version = controller ? 2 : 1;
    if (body[5] == version) device->greeted = true;
    *at++ = version;
    at = put(at, device->sequence, 4);
    if (!controller) {
        const uint16_t fields[] = {
            limits->max_torque, limits->max_bench_torque, limits->earliest_onset,
            limits->latest_end, limits->min_rise,         limits->min_fall,
        };
        for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) at = put(at, fields[i], 2);
    }
    at = put(at, limits->max_watchdog_ms, 2);
    at = put(at, limits->ramp_ms, 2);
    if (controller) {
        at = put(at, controller->parameter_count, 2);
        at = put(at, controller->linear_limit_count, 2);
    }
    return size == GREETING_SIZE + CLOCK_SIZE ? put(at, now_ms, CLOCK_SIZE) : at;
}

static uint8_t *answer_describe(const hilo_controller *controller, uint8_t item, uint8_t *at)
{
    int count = controller->parameter_count;
    if (item >= count + controller->linear_limit_count) return NULL;
    *at++ = item;
    if (item >= count) {
        const hilo_linear_limit *limit = &controller->linear_limits[item - count];
        for (int i = 0; i < count; i++) at = put_float(at, limit->weights[i]);
        return put_float(at, limit->bound);
    }
    const hilo_parameter *parameter = &controller->parameters[item];
    *at++ = parameter->flags;
    at = put_float(at, parameter->low);
    at = put_float(at, parameter->high);
    at = put_float(at, parameter->max_bench);
    at = put_text(at, parameter->name, MAX_NAME);
    *at++ = 0;
    return put_text(at, parameter->unit, MAX_UNIT);
}

static uint8_t *answer_command(hilo_device *device, const uint8_t *body, size_t size,
                               uint32_t now_ms, uint8_t *at)
{
    bool profile = body[0] == PROFILE || body[0] == BENCH;
    if (!profile && body[0] != STOP && body[0] != HEARTBEAT) return NULL;
    size_t end = profile ? PROFILE_HEAD_SIZE + values_size(device) : (size_t)PLAIN_SIZE;
    bool has_clock = size == end + CLOCK_SIZE;
    if (size != end && !has_clock) return NULL;
    const command order = {
        .kind = body[0],
        .sequence = get32(body + 1),
        .watchdog_ms = get16(body + 5),
        .epoch = profile ? get32(body + 7) : 0,
        .values = body + PROFILE_HEAD_SIZE,
        .sent_ms = has_clock ? get32(body + end) : now_ms,
    };
    *at++ = obey(device, &order, now_ms);
    at = put(at, device->epoch, 4);
    *at++ = device->cause;
    *at++ = device->fault_code;
    memcpy(at, device->accepted, values_size(device));
    at += values_size(device);
    return has_clock ? put(at, now_ms, CLOCK_SIZE) : at;
}

/* The public functions */

void hilo_init(hilo_device *device, const hilo_limits *limits, uint32_t boot_id)
{
    /* The multiplier puts this boot's epochs far from the last boot's. */
    *device = (hilo_device){
        .limits = *limits, .epoch = boot_id * UINT32_C(0x9E3779B1), .cause = CAUSE_BOOT};
}

void hilo_init_declared(hilo_device *device, const hilo_controller *controller, uint32_t boot_id)
{
    static const hilo_controller NONE = {NULL, 0, NULL, 0, 0, 0};
    const hilo_limits limits = {
        .max_watchdog_ms = controller->max_watchdog_ms, .ramp_ms = controller->ramp_ms};
    hilo_init(device, &limits, boot_id);
    bool fits = controller->parameter_count <= HILO_MAX_PARAMETERS
        && controller->linear_limit_count <= HILO_MAX_LINEAR_LIMITS;
    device->controller = controller = fits ? controller : &NONE;
    for (int i = 0; i < controller->parameter_count; i++) {
        float low = controller->parameters[i].low, high = controller->parameters[i].high;
        float nearest_zero = low > 0.0f ? low : high < 0.0f ? high : 0.0f;
        for (int side = 0; side < HILO_LEGS; side++) device->ankles[side].values[i] = nearest_zero;
    }
}

size_t hilo_receive(hilo_device *device, uint8_t byte, uint32_t now_ms,
                    uint8_t reply[HILO_MAX_FRAME])
{
    check_watchdog(device, now_ms); /* first, so that a frame that comes too late finds it fired */
    size_t size = hilo_frame_read(&device->reader, byte);
    const uint8_t *body = device->reader.bytes;
    if (size < GREETING_SIZE || (!device->controller && size > MAX_ANKLE_BODY)) return 0;
    uint8_t answer[MAX_BODY];
    uint8_t *end = put(answer + 1, get32(body + 1), 4);
    if (body[0] == HELLO) {
        answer[0] = INFO;
        end = answer_hello(device, body, size, now_ms, end);
    } else if (body[0] == DESCRIBE && size == GREETING_SIZE && device->controller) {
        answer[0] = DESCRIPTION;
        end = answer_describe(device->controller, body[5], end);
    } else {
        answer[0] = STATUS;
        end = answer_command(device, body, size, now_ms, end);
    }
    return end ? hilo_frame_write(answer, (size_t)(end - answer), reply) : 0;
}

void hilo_step(hilo_device *device, uint32_t now_ms, const float phase_pct[HILO_LEGS],
               float torque_nm[HILO_LEGS])
{
    check_watchdog(device, now_ms);
    for (int side = 0; side < HILO_LEGS; side++) {
        torque_nm[side] = step_ankle(device, side, now_ms, phase_pct[side]);
    }
}

void hilo_step_declared(hilo_device *device, uint32_t now_ms, const bool may_change[HILO_LEGS],
                        float values[HILO_LEGS][HILO_MAX_PARAMETERS])
{
    const hilo_controller *controller = device->controller;
    check_watchdog(device, now_ms);
    for (int side = 0; side < HILO_LEGS; side++) {
        hilo_ankle *joint = &device->ankles[side];
        follow_ramp(joint, device->limits.ramp_ms, now_ms);
        if (joint->waiting && may_change[side]) take_up(device, side);
        for (int i = 0; controller && i < controller->parameter_count; i++) {
            bool is_effort = controller->parameters[i].flags & HILO_EFFORT;
            values[side][i] = is_effort ? joint->gain * joint->values[i] : joint->values[i];
        }
    }
}

float hilo_phase_pct(const hilo_device *device, int side, uint32_t now_ms, float gait_pct)
{
    return device->ankles[side].bench ? bench_pct(side, now_ms) : gait_pct;
}

void hilo_set_fault(hilo_device *device, uint8_t code, uint32_t now_ms)
{
    check_watchdog(device, now_ms);
    if (code && !device->fault_code) begin_epoch(device, CAUSE_FAULT, now_ms);
    device->fault_code = code;
}
