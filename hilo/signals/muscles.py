from hilo.signals.emg import Muscles as Muscles
