<?xml version="1.0" encoding="UTF-8"?>
<!-- Every part of BS.2076-3, with no fault. -->
<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017" xmlns:x="urn:example">
  <coreMetadata>
    <title typeLabel="Working"/>
    <format>
      <audioFormatExtended version="ITU-R_BS.2076-3">
        <audioProgramme audioProgrammeID="APR_1001" audioProgrammeName="Match" audioProgrammeLanguage="en" start="10:00:00.00000" end="10:00:00.24000S48000" maxDuckingDepth="-12">
          <audioProgrammeLabel language="eng">Match</audioProgrammeLabel>
          <audioProgrammeLabel language="deu">Spiel</audioProgrammeLabel>
          <audioContentIDRef>ACO_1001</audioContentIDRef>
          <audioContentIDRef>ACO_1002</audioContentIDRef>
          <loudnessMetadata loudnessMethod="ITU-R BS.1770" loudnessRecType="EBU R128" loudnessCorrectionType="file">
            <integratedLoudness>-23.0</integratedLoudness>
            <loudnessRange>8.5</loudnessRange>
            <maxTruePeak>-2.5</maxTruePeak>
            <maxMomentary>-15</maxMomentary>
            <maxShortTerm>-18</maxShortTerm>
            <dialogueLoudness>-24</dialogueLoudness>
            <renderer uri="urn:itu:bs:2127:0:itu_adm_renderer" name="BS.2127" version="1" coordinateMode="polar">
              <audioPackFormatIDRef>AP_00010003</audioPackFormatIDRef>
              <audioObjectIDRef>AO_1001</audioObjectIDRef>
            </renderer>
          </loudnessMetadata>
          <audioProgrammeReferenceScreen aspectRatio="1.78">
            <screenCentrePosition azimuth="0" elevation="5" distance="1"/>
            <screenWidth azimuth="58"/>
          </audioProgrammeReferenceScreen>
          <authoringInformation>
            <referenceLayout><audioPackFormatIDRef>AP_00010017</audioPackFormatIDRef></referenceLayout>
            <renderer uri="urn:example:renderer"><audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef></renderer>
          </authoringInformation>
          <alternativeValueSetIDRef>AVS_100A_0001</alternativeValueSetIDRef>
        </audioProgramme>
        <audioContent audioContentID="ACO_1001" audioContentName="Crowd">
          <audioObjectIDRef>AO_1001</audioObjectIDRef>
          <dialogue nonDialogueContentKind="2">0</dialogue>
        </audioContent>
        <audioContent audioContentID="ACO_1002" audioContentName="Commentary" audioContentLanguage="eng">
          <audioContentLabel>Commentary</audioContentLabel>
          <audioObjectIDRef>AO_100a</audioObjectIDRef>
          <dialogue dialogueContentKind="5">1</dialogue>
        </audioContent>
        <audioObject audioObjectID="AO_1001" audioObjectName="Stadium" start="00:00:00.00000" duration="00:00:00.50000">
          <audioObjectIDRef>AO_1002</audioObjectIDRef>
          <audioObjectIDRef>AO_1003</audioObjectIDRef>
        </audioObject>
        <audioObject audioObjectID="AO_1002" audioObjectName="Bed" importance="8" disableDucking="1" x:colour="red">
          <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
          <audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>
          <audioTrackUIDRef>ATU_00000002</audioTrackUIDRef>
          <x:gain>loud</x:gain>
        </audioObject>
        <audioObject audioObjectID="AO_1003" audioObjectName="Scene" start="00:00:00.10000" duration="00:00:00.40000">
          <audioPackFormatIDRef>AP_00041001</audioPackFormatIDRef>
          <audioTrackUIDRef>ATU_00000000</audioTrackUIDRef>
        </audioObject>
        <audioObject audioObjectID="AO_100a" audioObjectName="Home" dialogue="1" interact="1">
          <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
          <audioObjectLabel language="eng">Home</audioObjectLabel>
          <audioComplementaryObjectGroupLabel language="eng">Side</audioComplementaryObjectGroupLabel>
          <audioComplementaryObjectIDRef>AO_100b</audioComplementaryObjectIDRef>
          <audioTrackUIDRef>ATU_00000003</audioTrackUIDRef>
          <audioObjectInteraction onOffInteract="0" gainInteract="1" positionInteract="1">
            <gainInteractionRange bound="min" gainUnit="dB">-inf</gainInteractionRange>
            <gainInteractionRange bound="max">2</gainInteractionRange>
            <positionInteractionRange coordinate="elevation" bound="min">-10</positionInteractionRange>
            <positionInteractionRange coordinate="elevation" bound="max">20</positionInteractionRange>
          </audioObjectInteraction>
          <gain gainUnit="dB">-20</gain>
          <headLocked>1</headLocked>
          <positionOffset coordinate="azimuth">15</positionOffset>
          <mute>0</mute>
          <alternativeValueSet alternativeValueSetID="AVS_100a_0001"><gain>2.0</gain></alternativeValueSet>
          <alternativeValueSet alternativeValueSetID="AVS_100a_0002"><mute>1</mute></alternativeValueSet>
        </audioObject>
        <audioObject audioObjectID="AO_100b" audioObjectName="Away">
          <audioPackFormatIDRef>AP_00031002</audioPackFormatIDRef>
          <audioTrackUIDRef>ATU_00000004</audioTrackUIDRef>
        </audioObject>
        <audioPackFormat audioPackFormatID="AP_00031001" audioPackFormatName="Home" typeLabel="0003" typeDefinition="Objects" importance="9">
          <audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef>
          <absoluteDistance>4.5</absoluteDistance>
        </audioPackFormat>
        <audioPackFormat audioPackFormatID="AP_00031002" audioPackFormatName="Away" typeLabel="0003">
          <audioChannelFormatIDRef>AC_00031002</audioChannelFormatIDRef>
        </audioPackFormat>
        <audioPackFormat audioPackFormatID="AP_00041001" audioPackFormatName="Scene" typeDefinition="HOA">
          <audioChannelFormatIDRef>AC_00041001</audioChannelFormatIDRef>
          <normalization>N3D</normalization>
          <nfcRefDist>2</nfcRefDist>
          <screenRef>1</screenRef>
        </audioPackFormat>
        <audioPackFormat audioPackFormatID="AP_00021001" audioPackFormatName="Fold" typeDefinition="Matrix">
          <audioChannelFormatIDRef>AC_00021001</audioChannelFormatIDRef>
          <inputPackFormatIDRef>AP_00010002</inputPackFormatIDRef>
          <outputPackFormatIDRef>AP_00010001</outputPackFormatIDRef>
        </audioPackFormat>
        <audioChannelFormat audioChannelFormatID="AC_00031001" audioChannelFormatName="Home" typeLabel="0003" typeDefinition="Objects">
          <audioBlockFormat audioBlockFormatID="AB_00031001_00000001" rtime="00:00:00.00000" duration="00:00:00.20000">
            <position coordinate="azimuth" screenEdgeLock="left">30</position>
            <position coordinate="elevation">10</position>
          </audioBlockFormat>
          <audioBlockFormat audioBlockFormatID="AB_00031001_00000002" rtime="00:00:00.20000" duration="00:00:00.14400S48000">
            <position coordinate="azimuth">-30.5</position>
            <position coordinate="elevation">0</position>
            <position coordinate="distance">0.5</position>
            <gain gainUnit="dB">-6</gain>
            <diffuse>0.25</diffuse>
            <width>45</width>
            <height>20</height>
            <depth>0.2</depth>
            <channelLock maxDistance="0.4">1</channelLock>
            <objectDivergence azimuthRange="60">0.5</objectDivergence>
            <jumpPosition interpolationLength="0.05">1</jumpPosition>
            <zoneExclusion><zone minElevation="-90" maxElevation="-10" minAzimuth="150" maxAzimuth="-150">Low</zone></zoneExclusion>
            <screenRef>1</screenRef>
            <importance>10</importance>
            <headLocked>1</headLocked>
            <headphoneVirtualise bypass="1" DRR="60"/>
          </audioBlockFormat>
        </audioChannelFormat>
        <audioChannelFormat audioChannelFormatID="AC_00031002" audioChannelFormatName="Away" typeDefinition="Objects">
          <audioBlockFormat audioBlockFormatID="AB_00031002_00000001">
            <cartesian>1</cartesian>
            <position coordinate="X">-0.75</position>
            <position coordinate="Y">1</position>
            <objectDivergence positionRange="0.3">0.1</objectDivergence>
          </audioBlockFormat>
        </audioChannelFormat>
        <audioChannelFormat audioChannelFormatID="AC_00011001" audioChannelFormatName="Sub" typeDefinition="DirectSpeakers">
          <frequency typeDefinition="lowPass">120</frequency>
          <audioBlockFormat audioBlockFormatID="AB_00011001_00000001">
            <speakerLabel>LFE1</speakerLabel>
            <position coordinate="azimuth" bound="min">20</position>
            <position coordinate="azimuth">45</position>
            <position coordinate="elevation">-30</position>
          </audioBlockFormat>
        </audioChannelFormat>
        <audioChannelFormat audioChannelFormatID="AC_00021001" audioChannelFormatName="Sum" typeDefinition="Matrix">
          <audioBlockFormat audioBlockFormatID="AB_00021001_00000001">
            <matrix>
              <coefficient gain="-20" gainUnit="dB" phase="90" delay="1.5">AC_00010001</coefficient>
              <coefficient gainVar="clev">AC_00010002</coefficient>
            </matrix>
            <outputChannelFormatIDRef>AC_00010003</outputChannelFormatIDRef>
          </audioBlockFormat>
        </audioChannelFormat>
        <audioChannelFormat audioChannelFormatID="AC_00041001" audioChannelFormatName="Y" typeDefinition="HOA">
          <audioBlockFormat audioBlockFormatID="AB_00041001_00000001">
            <equation>sin(A)cos(E)</equation>
            <degree>-1</degree>
            <order>1</order>
          </audioBlockFormat>
        </audioChannelFormat>
        <audioChannelFormat audioChannelFormatID="AC_00051001" audioChannelFormatName="LeftEar" typeDefinition="Binaural">
          <audioBlockFormat audioBlockFormatID="AB_00051001_00000001"/>
        </audioChannelFormat>
        <audioStreamFormat audioStreamFormatID="AS_00011001" audioStreamFormatName="Coded" formatLabel="1003" formatDefinition="DolbyE">
          <audioPackFormatIDRef>AP_0001000c</audioPackFormatIDRef>
          <audioTrackFormatIDRef>AT_00011001_01</audioTrackFormatIDRef>
        </audioStreamFormat>
        <audioTrackFormat audioTrackFormatID="AT_00011001_01" audioTrackFormatName="Coded" formatDefinition="DolbyE">
          <audioStreamFormatIDRef>AS_00011001</audioStreamFormatIDRef>
        </audioTrackFormat>
        <audioTrackUID UID="ATU_00000001" sampleRate="48000" bitDepth="16">
          <audioTrackFormatIDRef>AT_00010001_01</audioTrackFormatIDRef>
          <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
        </audioTrackUID>
        <audioTrackUID UID="ATU_00000002">
          <audioChannelFormatIDRef>AC_00010002</audioChannelFormatIDRef>
          <audioPackFormatIDRef>AP_00010002</audioPackFormatIDRef>
        </audioTrackUID>
        <audioTrackUID UID="ATU_00000003">
          <audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef>
          <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
        </audioTrackUID>
        <audioTrackUID UID="ATU_00000004"/>
        <profileList>
          <profile profileName="House" profileVersion="2" profileLevel="1">Example 1</profile>
        </profileList>
        <tagList>
          <tagGroup><tag class="genre">Sport</tag><audioProgrammeIDRef>APR_1001</audioProgrammeIDRef></tagGroup>
        </tagList>
      </audioFormatExtended>
      <audioFormatCustom>
        <audioFormatCustomSet audioFormatCustomSetID="AFC_1001" audioFormatCustomSetName="Desk"><?desk snapshot?><fader>3</fader></audioFormatCustomSet>
      </audioFormatCustom>
    </format>
  </coreMetadata>
</ebuCoreMain>
