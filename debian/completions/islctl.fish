# The script must match the installed click, so it is asked for at first use.
islctl completion fish | source
