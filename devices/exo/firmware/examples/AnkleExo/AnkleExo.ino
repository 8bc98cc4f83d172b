// hilo on an Arduino or Teensy: a heel switch per leg, and motor drives that take a PWM torque
// command. Run on a simulated Uno only. Set the pins, scale and limits for your hardware, and
// wire an emergency stop that cuts motor power without this program's help.
#include <EEPROM.h>
#include <hilo_arduino.h>

const uint8_t HEEL_PINS[HILO_LEGS] = {2, 3};  // switches to ground
const uint8_t MOTOR_PINS[HILO_LEGS] = {5, 6};
const uint8_t DRIVES_OK_PIN = 7;  // held low by healthy drives, so a cut wire is a fault
const float FULL_SCALE_NM = 80.0f;

const hilo_limits LIMITS = {
    8000,  // 80 Nm at most
    500,   // 5 Nm on the bench
    100,   // no torque before 1 % of the stride
    6500,  // or after 65 %
    1000,  // rise over 10 % at least
    500,   // fall over 5 % at least
    1000,  // the host may ask for a watchdog of up to 1 s
    250,   // ramp to zero in 0.25 s
};

hilo_device exo;
HiloSerial host;
HiloHeelSwitch heels[HILO_LEGS];

void setup() {
  for (int side = 0; side < HILO_LEGS; side++) {
    pinMode(HEEL_PINS[side], INPUT_PULLUP);
    pinMode(MOTOR_PINS[side], OUTPUT);
    analogWrite(MOTOR_PINS[side], 0);
  }
  pinMode(DRIVES_OK_PIN, INPUT_PULLUP);
  uint32_t boots = 0;
  EEPROM.get(0, boots);
  EEPROM.put(0, ++boots);
  hilo_init(&exo, &LIMITS, boots);
  Serial.begin(115200);
}

void loop() {
  uint32_t now_ms = uint32_t(millis());
  hilo_set_fault(&exo, digitalRead(DRIVES_OK_PIN) == LOW ? 0 : 1, now_ms);
  host.serve(exo, Serial, now_ms);

  float phase_pct[HILO_LEGS], torque_nm[HILO_LEGS];
  for (int side = 0; side < HILO_LEGS; side++) {
    phase_pct[side] = heels[side].phasePct(digitalRead(HEEL_PINS[side]) == LOW, now_ms);
  }
  hilo_step(&exo, now_ms, phase_pct, torque_nm);
  for (int side = 0; side < HILO_LEGS; side++) {
    analogWrite(MOTOR_PINS[side], int(255.0f * torque_nm[side] / FULL_SCALE_NM));
  }
}
