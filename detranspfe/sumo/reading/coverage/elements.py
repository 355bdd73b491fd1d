"""Every element of SUMO's route, additional and net files, and every attribute of those that are modelled."""

from collections.abc import Iterator

from detranspfe.formats.text.xml_stream import Element
from detranspfe.sumo.reading.coverage.decisions import Decision, Table

ELEMENTS = Table(
    {
        Decision.MODELLED: """
            vType vTypeDistribution carFollowing-Krauss route routeDistribution vehicle trip flow interval
            stop person personFlow walk personTrip ride taz tazSource tazSink include param busStop
            trainStop containerStop chargingStation parkingArea tlLogic phase WAUT wautSwitch wautJunction
            type edge lane junction request connection
        """,
        # Detectors, drawing, power supply, railways, freight, and what is already in the right of way.
        # Conditions steer actuation, of which the import says that it is not modelled.
        Decision.HARMLESS: """
            e1Detector inductionLoop e2Detector laneAreaDetector e3Detector entryExitDetector vTypeProbe
            instantInductionLoop routeProbe edgeData laneData timedEvent poly poi metadata location
            overheadWire overheadWireSegment overheadWireClamp tractionSubstation railSignalConstraints
            deadlock container containerFlow access space prohibition roundabout conflict laneType neigh
            stopOffset meso condition assignment function
        """,
        Decision.DRIVERS: "carFollowing-*",
        Decision.SPEEDS: "variableSpeedSign restriction",
        Decision.ROUTES: "rerouter preference",
        Decision.COUNT: "calibrator vaporizer",
    }
)

# The parameters of other driver models do nothing unless `carFollowModel` names theirs.
_OF_OTHER_MODELS = """
    delta stepping adaptTime adaptFactor tmp1 tmp2 tmp3 tmp4 tmp5 tauLast apProb k phi security estimation
    speedControl* gapClosingControl* gapControl* collisionAvoidance* tauCACCToACC applyDriverState cc1 cc2
    cc3 cc4 cc5 cc6 cc7 cc8 cc9 c1 ccDecel ccAccel constSpacing kp lambda omegaN tauEngine xi lanesCount
    ploeg* flatbed* tPersDrive tpreview treaction tPersEstimate ccoolness sigmaleader sigmagap sigmaerror
    jerkmax epsilonacc taccmax Mflatness Mbegin vehdynamics maxvehpreview trainType speedTable tractionTable
    resistanceTable massFactor maxPower maxTraction resCoef_* curveResistance curveIntegration roeckl_*
"""
_TYPE = Table(
    {
        Decision.MODELLED: """
            id refId vClass length minGap maxSpeed desiredMaxSpeed speedFactor accel decel sigma tau scale
            probability vTypes probabilities
        """,
        Decision.HARMLESS: _OF_OTHER_MODELS
        + """
            speedDev emissionClass guiShape width height mass color imgFile osgFile emergencyDecel
            apparentDecel maneuverAngleTimes parkingBadges personCapacity containerCapacity boardingDuration
            loadingDuration boardingFactor speedFactorPremature lc* laneChangeModel maxSpeedLat latAlignment
            minGapLat sigmaStep collisionMinGapFactor timeToTeleport timeToTeleportBidi deterministic
            jmCrossingGap jmStoplineGap jmStoplineGapMinor jmDriveRedSpeed jmIgnoreFoeSpeed
        """,
        Decision.DRIVERS: """
            carFollowModel=Krauss actionStepLength=0 startupDelay=0 maxAccelProfile desAccelProfile
            hasDriverState=false
        """,
        Decision.JUNCTIONS: """
            impatience=0|off jmDriveAfterYellowTime=-1 jmDriveAfterRedTime=-1 jmIgnoreKeepClearTime=-1
            jmIgnoreFoeProb=0 jmIgnoreJunctionFoeProb=0 jmSigmaMinor jmTimegapMinor=1 jmExtraGap=0
            jmAdvance=1 jmStopSignWait jmAllwayStopWait
        """,
    }
)
_ENDS = "from to fromTaz toTaz fromJunction toJunction fromXY toXY fromLonLat toLonLat"
_TIMES = "depart begin end period vehsPerHour personsPerHour perHour probability number"
_PLACES = "busStop trainStop containerStop chargingStation parkingArea"
_VEHICLE = Table(
    {
        Decision.MODELLED: f"id type route reroute line via viaXY departEdge arrivalEdge {_ENDS} {_TIMES}",
        Decision.HARMLESS: """
            color departLane departPos departSpeed departPosLat arrivalLane arrivalPos arrivalSpeed
            arrivalPosLat arrival routeLength personNumber containerNumber speedFactor insertionChecks
            parkingBadges
        """,
        Decision.ROUTES: "viaJunctions viaLonLat",
    }
)
_ROUTE = Table(
    {
        Decision.MODELLED: "id refId edges probability routes probabilities",
        Decision.HARMLESS: "color exitTimes cost savings routeLength cycleTime reason replaced* last",
        Decision.LAPS: "repeat=0",
    }
)
_STOP = Table(
    {
        Decision.MODELLED: f"lane edge duration until {_PLACES}",
        Decision.HARMLESS: """
            startPos endPos posLat friendlyPos arrival extension index parking triggered containerTriggered
            expected permitted expectedContainers actType tripId split join line speed priorEdges
            priorEdgesLength started ended onDemand priority actualArrival depart collision jumpUntil
        """,
        Decision.ROUTES: "lon lat",
        Decision.LAPS: "jump=-1",
    }
)
_PERSON = Table(
    {
        Decision.MODELLED: f"id modes vTypes lines route edges {_ENDS} {_TIMES} {_PLACES}",
        Decision.HARMLESS: """
            type color arrival departPos departPosLat departLane arrivalPos speedFactor walkFactor speed
            duration cost costs group intended vehicle routeLength exitTimes started ended waitingTime
            viaJunctions
        """,
    }
)
_PLACE = Table(
    {
        Decision.MODELLED: "id lane edges",
        # The simulator, unlike od2trips, takes no notice of a zone's weights.
        Decision.HARMLESS: """
            weight shape center fill color name startPos endPos angle friendlyPos lines personCapacity
            containerCapacity parkingLength power totalPower efficiency charge* waitingTime parkingArea
            roadsideCapacity onRoad width length departPos lefthand acceptedBadges reservable
        """,
    }
)
_PROGRAM = Table(
    {
        Decision.MODELLED: """
            id type programID offset duration state minDur maxDur next name yellow red vehext refTime
            startProg period time to wautID junctionID procedure
        """,
        Decision.HARMLESS: "earliestEnd latestEnd earlyTarget finalTarget nodes pos synchron",
    }
)
_NET = Table(
    {
        Decision.MODELLED: """
            id function from to index allow disallow speed length shape x y incLanes response fromLane
            toLane via tl linkIndex linkIndex2 dir state
        """,
        # netconvert has worked most of these into lengths, speeds, states and right of way.
        Decision.HARMLESS: """
            name priority type routingType distance spreadType crossingEdges prefer friction endOffset width
            acceleration customShape changeRight changeLeft outlineShape z intLanes radius rightOfWay fringe
            roundabout foes cont pass keepClear contPos visibility uncontrolled indirect numLanes discard
            oneway widthResolution maxWidth minWidth sidewalkWidth bikeLaneWidth
        """,
        Decision.SUBLANES: "bidi",
    }
)
_TAGS = {
    "vType vTypeDistribution carFollowing-Krauss": _TYPE,
    "vehicle trip flow interval": _VEHICLE,
    "route routeDistribution": _ROUTE,
    "stop": _STOP,
    "person personFlow walk personTrip ride": _PERSON,
    f"taz tazSource tazSink {_PLACES}": _PLACE,
    "tlLogic phase WAUT wautSwitch wautJunction": _PROGRAM,
    "type edge lane junction request connection": _NET,
    "include param": Table({Decision.MODELLED: "href key value"}),
}
ATTRIBUTES = {tag: table for tags, table in _TAGS.items() for tag in tags.split()}

# The keys of `param` elements that fit a device which changes how a vehicle drives.
_DEVICES = Table(
    {
        Decision.DRIVERS: """
            has.toc.device=false has.driverstate.device=false has.glosa.device=false
            has.friction.device=false
        """,
        Decision.JUNCTIONS: "has.bluelight.device=false junctionModel.ignoreIDs junctionModel.ignoreTypes",
        Decision.ROUTES: "has.taxi.device=false has.stationfinder.device=false",
    }
)


def doubts_in(element: Element) -> Iterator[tuple[Decision, str]]:
    """Each warning that the element or anything inside it calls for, and the name of what does."""
    if decision := ELEMENTS.warning(element.tag):
        yield decision, element.tag
    elif element.tag == "param":
        if decision := _DEVICES.warning(element.get("key"), element.get("value")):
            yield decision, element.get("key")
    elif table := ATTRIBUTES.get(element.tag):
        for name, value in element.attributes.items():
            if decision := table.warning(name, value):
                yield decision, f"{name}={value}" if name == "carFollowModel" else name
        for child in element.children:
            yield from doubts_in(child)
