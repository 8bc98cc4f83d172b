name: pedometer
