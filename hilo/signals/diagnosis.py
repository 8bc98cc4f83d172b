from hilo.signals.strikes import why_no_strides as why_no_strides
