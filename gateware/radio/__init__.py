"""`--radio-port`: control of the radio itself, after the T7F port of Sailer and Kneip's modem."""
