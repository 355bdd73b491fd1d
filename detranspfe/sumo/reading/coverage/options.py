"""Every option of SUMO. The value after a name is its default."""

from detranspfe.sumo.reading.coverage.decisions import Decision, Table

_MODELLED = """
    net-file route-files additional-files begin end step-length scale route-steps random-depart-offset
    load-state load-state.offset junction-taz tls.all-off device.rerouting.probability
    device.rerouting.explicit device.rerouting.with-taz
"""
_OUTPUT_AND_DISPLAY = """
    configuration-file save-* write-* output* precision* human-readable-time netstate-dump* *-output
    *-output.* verbose print-options help version xml-validation* no-warnings aggregate-warnings log log.*
    message-log error-log language duration-log.* no-step-log step-log.period gui-* quit-on-end game
    game.mode start delay breakpoints edgedata-files alternative-net-file selection-file demo
    disable-textures registry-viewport window-* tracker-interval scale-suffix keep-after-arrival
    waiting-time-memory startup-wait-threshold emergencydecel.warning-threshold slope-centered
"""
_DEVICES_THAT_ONLY_MEASURE = """
    emissions.* phemlight-* device.emissions.* device.btreceiver.* device.btsender.*
    person-device.btsender.* person-device.btreceiver.* device.battery.* device.example.* device.ssm.*
    device.fcd.* person-device.fcd.* device.elechybrid.* overhead-wire.* device.tripinfo.* device.vehroute.*
"""
# These do nothing unless another option or element, which is warned of, switches their feature on.
_OF_FEATURES_WARNED_OF = """
    device.stationfinder.* device.toc.* device.driverstate.* device.bluelight.* device.taxi.* device.glosa.*
    device.friction.* device.fcd-replay.* meso-* load-state.remove-vehicles num-clients weight-attribute
    weights.random-factor.dynamic mapmatch.* tls.actuated.* tls.delay_based.*
"""
# Chance, speed of computing, the details of insertion, of the routing device and of walking, the railways,
# and what happens only in a collision or a gridlock, which `validate` reports.
_OF_NO_WEIGHT = """
    random seed thread-rngs threads routing-algorithm astar.* device.rerouting.* person-device.rerouting.*
    extrapolate-departpos sloppy-insert eager-insert emergency-insert insertion-checks default.departspeed
    default.departlane default.speeddev default.emergencydecel ignore-route-errors ignore-accidents
    collision.* intermodal-collision.* time-to-teleport time-to-teleport.* max-num-teleports
    ignore-junction-blocker lanechange.overtake-right railsignal* railway.* weights.reversal-penalty
    weights.turnaround-penalty weights.minor-penalty weights.separate-turns pedestrian.* persontrip.*
    ride.stop-tolerance parking.maneuver use-stop-ended use-stop-started
"""

OPTIONS = Table(
    {
        Decision.MODELLED: _MODELLED,
        Decision.HARMLESS: _OUTPUT_AND_DISPLAY
        + _DEVICES_THAT_ONLY_MEASURE
        + _OF_FEATURES_WARNED_OF
        + _OF_NO_WEIGHT,
        Decision.DRIVERS: """
            default.carfollowmodel=Krauss default.action-step-length=0 step-method.ballistic=false
            device.toc.probability=-1|0 device.toc.explicit device.driverstate.probability=-1|0
            device.driverstate.explicit device.glosa.probability=-1|0 device.glosa.explicit
            device.friction.probability=-1|0 device.friction.explicit
        """,
        Decision.SUBLANES: "lateral-resolution=-1|0 lanechange.duration=0",
        Decision.JUNCTIONS: """
            no-internal-links=false tls.yellow.min-decel=3 time-to-impatience=180
            device.bluelight.probability=-1|0 device.bluelight.explicit
        """,
        Decision.MESO: "mesosim=false",
        Decision.ROUTES: """
            weight-files weights.random-factor=1 weights.tls-penalty=0 weights.priority-factor=0
            replay-rerouting=false device.stationfinder.probability=-1|0 device.stationfinder.explicit
            device.taxi.probability=-1|0 device.taxi.explicit
        """,
        Decision.COUNT: "device.fcd-replay.files",
        Decision.LIMITS: "max-num-vehicles=-1 max-num-persons=-1 max-depart-delay=-1",
        Decision.UNREAD: "ignore.routeelements=false ignore.additionalelements=false",
        Decision.CLIENT: "remote-port=0",
    }
)
