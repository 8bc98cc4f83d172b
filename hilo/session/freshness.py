from hilo.session.sensing import Freshness as Freshness
