<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="rod" guid="rod" numberOfEventIndicators="1"
                     variableNamingConvention="structured">
  <ModelExchange modelIdentifier="rod"/>
  <CoSimulation modelIdentifier="rod" canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions><Unit name="K"/></UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="100" stepSize="0.2"/>
  <ModelVariables>
    <ScalarVariable name="heater" valueReference="1" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="mean" valueReference="5" causality="output"><Real unit="K"/></ScalarVariable>
    <ScalarVariable name="power" valueReference="6" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="conduction" valueReference="2" causality="parameter" variability="fixed"><Real start="2"/></ScalarVariable>
    <ScalarVariable name="fuse" valueReference="3" causality="parameter" variability="fixed"><Real start="1000"/></ScalarVariable>
    <ScalarVariable name="shutdown" valueReference="4" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="off" valueReference="100" causality="parameter" variability="fixed"><Boolean start="false"/></ScalarVariable>
    {% for i in range(cells) %}
    <ScalarVariable name="T[{{ i + 1 }}]" valueReference="{{ 8 + i }}" initial="exact"><Real start="300" unit="K"/></ScalarVariable>
    <ScalarVariable name="der(T[{{ i + 1 }}])" valueReference="{{ 8 + cells + i }}"><Real derivative="{{ 8 + 2 * i }}"/></ScalarVariable>
    {% endfor %}
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2"/><Unknown index="3"/></Outputs>
    <Derivatives>{% for i in range(cells) %}<Unknown index="{{ 9 + 2 * i }}"/>{% endfor %}</Derivatives>
    <InitialUnknowns>
      <Unknown index="2"/><Unknown index="3"/>
      {% for i in range(cells) %}<Unknown index="{{ 9 + 2 * i }}"/>{% endfor %}
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
