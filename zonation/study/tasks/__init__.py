"""Running costly work: in this process, in workers or on a cluster, and never twice."""
