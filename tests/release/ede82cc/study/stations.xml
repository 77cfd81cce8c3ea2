<?xml version='1.0' encoding='UTF-8'?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
  <Source>seisgpu</Source>
  <Module>ObsPy 1.5.2</Module>
  <ModuleURI>https://www.obspy.org</ModuleURI>
  <Created>2026-12-24T15:32:48.950442Z</Created>
  <Network code="XX">
    <Station code="S000" startDate="2000-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">37.72743</Latitude>
      <Longitude unit="DEGREES">113.28239</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.72743</Latitude>
        <Longitude unit="DEGREES">113.28239</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>2499944963.237233</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000220151897645</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03701843343479973</Real>
                <Imaginary>0.03702961469032158</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03701843343479973</Real>
                <Imaginary>-0.03702961469032158</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>2499944963.237233</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.72743</Latitude>
        <Longitude unit="DEGREES">113.28239</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>2499944963.237233</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000220151897645</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03701843343479973</Real>
                <Imaginary>0.03702961469032158</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03701843343479973</Real>
                <Imaginary>-0.03702961469032158</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>2499944963.237233</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.72743</Latitude>
        <Longitude unit="DEGREES">113.28239</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>2499944963.237233</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0000220151897645</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.03701843343479973</Real>
                <Imaginary>0.03702961469032158</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.03701843343479973</Real>
                <Imaginary>-0.03702961469032158</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>2499944963.237233</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
    <Station code="S001" startDate="2000-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">37.55408</Latitude>
      <Longitude unit="DEGREES">114.61564</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.55408</Latitude>
        <Longitude unit="DEGREES">114.61564</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1192700015.905553</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.006120553363877</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.1480737337391989</Real>
                <Imaginary>0.14811845876128632</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.1480737337391989</Real>
                <Imaginary>-0.14811845876128632</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>1192700015.905553</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.55408</Latitude>
        <Longitude unit="DEGREES">114.61564</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1192700015.905553</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.006120553363877</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.1480737337391989</Real>
                <Imaginary>0.14811845876128632</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.1480737337391989</Real>
                <Imaginary>-0.14811845876128632</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>1192700015.905553</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">37.55408</Latitude>
        <Longitude unit="DEGREES">114.61564</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>1192700015.905553</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.006120553363877</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.1480737337391989</Real>
                <Imaginary>0.14811845876128632</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.1480737337391989</Real>
                <Imaginary>-0.14811845876128632</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>1192700015.905553</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
    <Station code="S002" startDate="2000-01-01T00:00:00.000000Z">
      <Latitude unit="DEGREES">38.12051</Latitude>
      <Longitude unit="DEGREES">113.81934</Longitude>
      <Elevation unit="METERS">0.0</Elevation>
      <Site>
        <Name></Name>
      </Site>
      <Channel code="LHZ" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">38.12051</Latitude>
        <Longitude unit="DEGREES">113.81934</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">-90.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>3398717519.8196626</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0003773423866087</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.07403686686959945</Real>
                <Imaginary>0.07405922938064316</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.07403686686959945</Real>
                <Imaginary>-0.07405922938064316</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>3398717519.8196626</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHN" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">38.12051</Latitude>
        <Longitude unit="DEGREES">113.81934</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">0.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>3398717519.8196626</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0003773423866087</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.07403686686959945</Real>
                <Imaginary>0.07405922938064316</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.07403686686959945</Real>
                <Imaginary>-0.07405922938064316</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>3398717519.8196626</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
      <Channel code="LHE" startDate="2000-01-01T00:00:00.000000Z" locationCode="">
        <Latitude unit="DEGREES">38.12051</Latitude>
        <Longitude unit="DEGREES">113.81934</Longitude>
        <Elevation unit="METERS">0.0</Elevation>
        <Depth unit="METERS">0.0</Depth>
        <Azimuth unit="DEGREES">90.0</Azimuth>
        <Dip unit="DEGREES">0.0</Dip>
        <SampleRate>1.0</SampleRate>
        <Response>
          <InstrumentSensitivity>
            <Value>3398717519.8196626</Value>
            <Frequency>0.1</Frequency>
            <InputUnits>
              <Name>M/S</Name>
            </InputUnits>
            <OutputUnits>
              <Name>COUNTS</Name>
            </OutputUnits>
          </InstrumentSensitivity>
          <Stage number="1">
            <PolesZeros>
              <InputUnits>
                <Name>M/S</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
              <NormalizationFactor>1.0003773423866087</NormalizationFactor>
              <NormalizationFrequency unit="HERTZ">0.1</NormalizationFrequency>
              <Zero number="0">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Zero number="1">
                <Real>0.0</Real>
                <Imaginary>0.0</Imaginary>
              </Zero>
              <Pole number="0">
                <Real>-0.07403686686959945</Real>
                <Imaginary>0.07405922938064316</Imaginary>
              </Pole>
              <Pole number="1">
                <Real>-0.07403686686959945</Real>
                <Imaginary>-0.07405922938064316</Imaginary>
              </Pole>
            </PolesZeros>
            <StageGain>
              <Value>3398717519.8196626</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
          <Stage number="2">
            <FIR>
              <InputUnits>
                <Name>COUNTS</Name>
              </InputUnits>
              <OutputUnits>
                <Name>COUNTS</Name>
              </OutputUnits>
              <Symmetry>NONE</Symmetry>
              <NumeratorCoefficient>1.0</NumeratorCoefficient>
            </FIR>
            <Decimation>
              <InputSampleRate unit="HERTZ">1.0</InputSampleRate>
              <Factor>1</Factor>
              <Offset>0</Offset>
              <Delay>0.0</Delay>
              <Correction>0.0</Correction>
            </Decimation>
            <StageGain>
              <Value>1.0</Value>
              <Frequency>0.1</Frequency>
            </StageGain>
          </Stage>
        </Response>
      </Channel>
    </Station>
  </Network>
</FDSNStationXML>
