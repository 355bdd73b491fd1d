<?xml version="1.0" encoding="UTF-8"?>
<!-- Signal programs written by detranspfe -->
<additional>
    <tlLogic id="market" type="static" programID="detranspfe" offset="47">
        <phase duration="32" state="rrrGGGgrrrGGGg" />
        <phase duration="3" state="rrryyyyrrryyyy" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
        <phase duration="8" state="GGgrrrrGGgrrrr" />
        <phase duration="3" state="yyyrrrryyyrrrr" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
    </tlLogic>
    <tlLogic id="mill" type="static" programID="detranspfe" offset="29">
        <phase duration="27" state="rrrGGGgrrrGGGg" />
        <phase duration="3" state="rrryyyyrrryyyy" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
        <phase duration="13" state="GGgrrrrGGgrrrr" />
        <phase duration="3" state="yyyrrrryyyrrrr" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
    </tlLogic>
    <tlLogic id="park" type="static" programID="detranspfe" offset="27">
        <phase duration="26" state="rrrGGGgrrrGGGg" />
        <phase duration="3" state="rrryyyyrrryyyy" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
        <phase duration="14" state="GGgrrrrGGgrrrr" />
        <phase duration="3" state="yyyrrrryyyrrrr" />
        <phase duration="2" state="rrrrrrrrrrrrrr" />
    </tlLogic>
    <tlLogic id="station" type="static" programID="detranspfe" offset="2">
        <phase duration="32" state="rrGGGGGg" />
        <phase duration="3" state="rryyyyyy" />
        <phase duration="2" state="rrrrrrrr" />
        <phase duration="8" state="GGGrrrrr" />
        <phase duration="3" state="yyyrrrrr" />
        <phase duration="2" state="rrrrrrrr" />
    </tlLogic>
</additional>
