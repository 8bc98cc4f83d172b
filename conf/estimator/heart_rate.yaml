name: heart_rate
