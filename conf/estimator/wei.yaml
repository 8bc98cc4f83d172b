name: wei
