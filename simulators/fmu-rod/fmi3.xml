<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="rod" instantiationToken="rod"
                     variableNamingConvention="structured">
  <ModelExchange modelIdentifier="rod" needsCompletedIntegratorStep="true"/>
  <CoSimulation modelIdentifier="rod" canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions><Unit name="K"/></UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="100" stepSize="0.2"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="heater" valueReference="1" causality="input" start="0"/>
    <Float64 name="conduction" valueReference="2" causality="parameter" variability="fixed" start="2"/>
    <Float64 name="fuse" valueReference="3" causality="parameter" variability="fixed" start="1000"/>
    <Float64 name="shutdown" valueReference="4" causality="parameter" variability="fixed" start="1e9"/>
    <Float64 name="mean" valueReference="5" causality="output" unit="K"/>
    <Float64 name="power" valueReference="6" causality="output"/>
    <Float64 name="margin" valueReference="7" unit="K"/>
    <Float64 name="T" valueReference="8" initial="exact" start="{{ ([300] * cells) | join(' ') }}" unit="K"><Dimension start="{{ cells }}"/></Float64>
    <Float64 name="der(T)" valueReference="{{ 8 + cells }}" derivative="8"><Dimension start="{{ cells }}"/></Float64>
    <Boolean name="off" valueReference="100" causality="parameter" variability="fixed" start="false"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="5"/>
    <Output valueReference="6"/>
    <ContinuousStateDerivative valueReference="{{ 8 + cells }}"/>
    <InitialUnknown valueReference="5"/>
    <InitialUnknown valueReference="6"/>
    <InitialUnknown valueReference="{{ 8 + cells }}"/>
    <EventIndicator valueReference="7"/>
  </ModelStructure>
</fmiModelDescription>
