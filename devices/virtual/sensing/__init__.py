"""From strides to the samples that instruments send, faults included."""
