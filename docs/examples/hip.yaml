controller:
  parameters:
    flexion_scale: {low: 0, high: 0.3, start: 0.1, max_step: 0.05, effort: true}
    extension_scale: {low: 0, high: 0.3, start: 0.1, max_step: 0.05, effort: true}
    delay_index: {low: 0, high: 75, start: 30, max_step: 10}
