// A controller of your own, on protocol 2: a burst of hip extension torque, then one of flexion.
// Run on a simulated Uno only. Set the pins, scale and limits for your hardware, and wire an
// emergency stop that cuts motor power without this program's help. In lab.yaml:
//
// controller:
//   parameters:
//     extension_nm: {low: 0, high: 15, start: 5, max_step: 2, unit: Nm, effort: true, per_leg: true}
//     flexion_nm: {low: 0, high: 15, start: 5, max_step: 2, unit: Nm, effort: true, per_leg: true}
//     delay_pct: {low: 0, high: 15, start: 5, max_step: 4, unit: "%"}
//   limits: [extension_nm + flexion_nm <= 25]
#include <EEPROM.h>
#include <hilo_arduino.h>

const uint8_t HEEL_PINS[HILO_LEGS] = {2, 3};  // switches to ground
const uint8_t MOTOR_PINS[HILO_LEGS] = {5, 6};
const uint8_t DIRECTION_PINS[HILO_LEGS] = {8, 9};  // high to flex
const uint8_t DRIVES_OK_PIN = 7;  // held low by healthy drives, so a cut wire is a fault
const float FULL_SCALE_NM = 20.0f;
const float BURST_PCT = 30.0f, FLEXION_AFTER_PCT = 40.0f, REST_FROM_PCT = 85.0f;

enum { EXTENSION, FLEXION, DELAY, PARAMETER_COUNT };
const hilo_parameter PARAMETERS[PARAMETER_COUNT] = {
    // name, unit, low, high, most on the bench, flags
    {"extension_nm", "Nm", 0, 15, 3, HILO_EFFORT | HILO_PER_LEG},
    {"flexion_nm", "Nm", 0, 15, 3, HILO_EFFORT | HILO_PER_LEG},
    {"delay_pct", "%", 0, 15, 0, 0},
};
const hilo_linear_limit LINEAR_LIMITS[] = {{{1, 1, 0}, 25}};
// The host may ask for a watchdog of up to 1 s, and the ramp to zero takes 0.25 s.
const hilo_controller CONTROLLER = {PARAMETERS, PARAMETER_COUNT, LINEAR_LIMITS, 1, 1000, 250};

hilo_device exo;
HiloSerial host;
HiloHeelSwitch heels[HILO_LEGS];

// A parabola of height 1.
float burst(float since_onset_pct) {
  float s = since_onset_pct / BURST_PCT;
  return s > 0.0f && s < 1.0f ? 4.0f * s * (1.0f - s) : 0.0f;
}

void setup() {
  for (int side = 0; side < HILO_LEGS; side++) {
    pinMode(HEEL_PINS[side], INPUT_PULLUP);
    pinMode(DIRECTION_PINS[side], OUTPUT);
    pinMode(MOTOR_PINS[side], OUTPUT);
    analogWrite(MOTOR_PINS[side], 0);
  }
  pinMode(DRIVES_OK_PIN, INPUT_PULLUP);
  uint32_t boots = 0;
  EEPROM.get(0, boots);
  EEPROM.put(0, ++boots);
  hilo_init_declared(&exo, &CONTROLLER, boots);
  Serial.begin(115200);
}

void loop() {
  uint32_t now_ms = uint32_t(millis());
  hilo_set_fault(&exo, digitalRead(DRIVES_OK_PIN) == LOW ? 0 : 1, now_ms);
  host.serve(exo, Serial, now_ms);

  float gait_pct[HILO_LEGS], values[HILO_LEGS][HILO_MAX_PARAMETERS];
  bool at_rest[HILO_LEGS];  // no burst is under way, so new values cannot make the torque jump
  for (int side = 0; side < HILO_LEGS; side++) {
    gait_pct[side] = heels[side].phasePct(digitalRead(HEEL_PINS[side]) == LOW, now_ms);
    float phase_pct = hilo_phase_pct(&exo, side, now_ms, gait_pct[side]);
    at_rest[side] = phase_pct < 0.0f || phase_pct >= REST_FROM_PCT;
  }
  hilo_step_declared(&exo, now_ms, at_rest, values);
  for (int side = 0; side < HILO_LEGS; side++) {
    const float *leg = values[side];
    float since_pct = hilo_phase_pct(&exo, side, now_ms, gait_pct[side]) - leg[DELAY];
    float extension_nm = leg[EXTENSION] * burst(since_pct);
    float flexion_nm = leg[FLEXION] * burst(since_pct - FLEXION_AFTER_PCT);
    digitalWrite(DIRECTION_PINS[side], flexion_nm > 0.0f ? HIGH : LOW);
    analogWrite(MOTOR_PINS[side], int(255.0f * (extension_nm + flexion_nm) / FULL_SCALE_NM));
  }
}
