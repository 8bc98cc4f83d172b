"""Model families: each turns strides into watts, and knows how to fit itself."""
