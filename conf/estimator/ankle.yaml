name: ankle
