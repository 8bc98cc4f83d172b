from hilo.motion.thigh import AMBIGUOUS_ASYMMETRY, asymmetry

__all__ = ["AMBIGUOUS_ASYMMETRY", "asymmetry"]
