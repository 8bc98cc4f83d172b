// What any sketch needs around the library: the serial port and a heel switch.
#ifndef HILO_ARDUINO_H
#define HILO_ARDUINO_H

#include "hilo_exo.h"

// Neither a flood of bytes nor a host that stops reading may hold up the control step. So a reply
// leaves in pieces as there is room, and one that finds the last still leaving is dropped.
class HiloSerial {
 public:
  template <typename Port>
  void serve(hilo_device &device, Port &port, uint32_t now_ms) {
    for (int budget = HILO_MAX_FRAME; budget > 0 && port.available() > 0; budget--) {
      uint8_t dropped[HILO_MAX_FRAME];
      bool is_free = sent_ == size_;
      size_t size = hilo_receive(&device, uint8_t(port.read()), now_ms, is_free ? reply_ : dropped);
      if (is_free) {
        size_ = size;
        sent_ = 0;
      }
    }
    // Some cores, such as the Uno R4's, always report no room. They get a few bytes each turn.
    int room = port.availableForWrite();
    reports_room_ = reports_room_ || room > 0;
    size_t most = !reports_room_ ? 8 : room > 0 ? size_t(room) : 0;
    size_t count = size_ - sent_ < most ? size_ - sent_ : most;
    if (count > 0) port.write(reply_ + sent_, count);
    sent_ += count;
  }

 private:
  uint8_t reply_[HILO_MAX_FRAME];
  size_t size_ = 0, sent_ = 0;
  bool reports_room_ = false;
};

// Phase is the time since heel strike over the last stride's duration.
class HiloHeelSwitch {
 public:
  float phasePct(bool heel_down, uint32_t now_ms) {
    uint32_t since_ms = now_ms - strike_ms_;
    if (since_ms > LONGEST_STRIDE_MS) stride_ms_ = 0;
    if (heel_down && !heel_down_ && since_ms >= SHORTEST_STRIDE_MS) {
      stride_ms_ = has_struck_ && since_ms <= LONGEST_STRIDE_MS ? since_ms : 0;
      strike_ms_ = now_ms;
      has_struck_ = true;
      since_ms = 0;
    }
    heel_down_ = heel_down;
    return stride_ms_ ? 100.0f * float(since_ms) / float(stride_ms_) : HILO_NOT_WALKING;
  }

 private:
  static const uint32_t SHORTEST_STRIDE_MS = 600, LONGEST_STRIDE_MS = 2000;
  uint32_t strike_ms_ = 0, stride_ms_ = 0;
  bool heel_down_ = false, has_struck_ = false;
};

#endif
