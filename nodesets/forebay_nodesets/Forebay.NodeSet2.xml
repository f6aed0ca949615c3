<?xml version="1.0" encoding="utf-8"?>
<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
  <NamespaceUris>
    <Uri>urn:forebay:model</Uri>
  </NamespaceUris>
  <Models>
    <Model ModelUri="urn:forebay:model" Version="1.0.0" PublicationDate="2026-12-21T00:00:00Z">
      <RequiredModel ModelUri="http://opcfoundation.org/UA/" Version="1.04" PublicationDate="2019-05-01T00:00:00Z" />
    </Model>
  </Models>
  <Aliases>
    <Alias Alias="Boolean">i=1</Alias>
    <Alias Alias="UInt32">i=7</Alias>
    <Alias Alias="Double">i=11</Alias>
    <Alias Alias="String">i=12</Alias>
    <Alias Alias="LocalizedText">i=21</Alias>
    <Alias Alias="Enumeration">i=29</Alias>
    <Alias Alias="HasModellingRule">i=37</Alias>
    <Alias Alias="HasTypeDefinition">i=40</Alias>
    <Alias Alias="HasSubtype">i=45</Alias>
    <Alias Alias="HasProperty">i=46</Alias>
    <Alias Alias="HasComponent">i=47</Alias>
    <Alias Alias="BaseObjectType">i=58</Alias>
    <Alias Alias="BaseDataVariableType">i=63</Alias>
    <Alias Alias="PropertyType">i=68</Alias>
    <Alias Alias="Mandatory">i=78</Alias>
    <Alias Alias="Optional">i=80</Alias>
    <Alias Alias="Range">i=884</Alias>
    <Alias Alias="EUInformation">i=887</Alias>
    <Alias Alias="AnalogUnitRangeType">i=17570</Alias>
  </Aliases>
  <UADataType NodeId="ns=1;s=Mode" BrowseName="1:Mode">
    <DisplayName>Mode</DisplayName>
    <Description>The modes that an operator can ask for</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:Mode">
      <Field Name="OutOfService" Value="0" />
      <Field Name="Manual" Value="1" />
      <Field Name="Auto" Value="2" />
      <Field Name="RemoteSetpoint" Value="3" />
      <Field Name="RemoteOutput" Value="4" />
    </Definition>
  </UADataType>
  <UAVariable NodeId="ns=1;s=Mode.EnumStrings" BrowseName="EnumStrings" ParentNodeId="ns=1;s=Mode" DataType="LocalizedText" ValueRank="1" ArrayDimensions="5">
    <DisplayName>EnumStrings</DisplayName>
    <Description>The name of each value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=Mode</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <ListOfLocalizedText xmlns="http://opcfoundation.org/UA/2008/02/Types.xsd">
        <LocalizedText>
          <Text>OutOfService</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Manual</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Auto</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>RemoteSetpoint</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>RemoteOutput</Text>
        </LocalizedText>
      </ListOfLocalizedText>
    </Value>
  </UAVariable>
  <UADataType NodeId="ns=1;s=ActualMode" BrowseName="1:ActualMode">
    <DisplayName>ActualMode</DisplayName>
    <Description>The modes that a loop can be in</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:ActualMode">
      <Field Name="OutOfService" Value="0" />
      <Field Name="Manual" Value="1" />
      <Field Name="Auto" Value="2" />
      <Field Name="RemoteSetpoint" Value="3" />
      <Field Name="RemoteOutput" Value="4" />
      <Field Name="Initializing" Value="5" />
      <Field Name="Hold" Value="6" />
      <Field Name="Tracking" Value="7" />
    </Definition>
  </UADataType>
  <UAVariable NodeId="ns=1;s=ActualMode.EnumStrings" BrowseName="EnumStrings" ParentNodeId="ns=1;s=ActualMode" DataType="LocalizedText" ValueRank="1" ArrayDimensions="8">
    <DisplayName>EnumStrings</DisplayName>
    <Description>The name of each value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=ActualMode</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <ListOfLocalizedText xmlns="http://opcfoundation.org/UA/2008/02/Types.xsd">
        <LocalizedText>
          <Text>OutOfService</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Manual</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Auto</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>RemoteSetpoint</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>RemoteOutput</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Initializing</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Hold</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Tracking</Text>
        </LocalizedText>
      </ListOfLocalizedText>
    </Value>
  </UAVariable>
  <UADataType NodeId="ns=1;s=SelectedController" BrowseName="1:SelectedController">
    <DisplayName>SelectedController</DisplayName>
    <Description>The inputs of the mid-selector</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:SelectedController">
      <Field Name="None" Value="0" />
      <Field Name="Normal" Value="1" />
      <Field Name="HighLimit" Value="2" />
      <Field Name="LowLimit" Value="3" />
    </Definition>
  </UADataType>
  <UAVariable NodeId="ns=1;s=SelectedController.EnumStrings" BrowseName="EnumStrings" ParentNodeId="ns=1;s=SelectedController" DataType="LocalizedText" ValueRank="1" ArrayDimensions="4">
    <DisplayName>EnumStrings</DisplayName>
    <Description>The name of each value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=SelectedController</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <ListOfLocalizedText xmlns="http://opcfoundation.org/UA/2008/02/Types.xsd">
        <LocalizedText>
          <Text>None</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Normal</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>HighLimit</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>LowLimit</Text>
        </LocalizedText>
      </ListOfLocalizedText>
    </Value>
  </UAVariable>
  <UADataType NodeId="ns=1;s=Algorithm" BrowseName="1:Algorithm">
    <DisplayName>Algorithm</DisplayName>
    <Description>The server's control laws</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:Algorithm">
      <Field Name="pipp" Value="0" />
      <Field Name="variable_setpoint_pi" Value="1" />
      <Field Name="pi" Value="2" />
      <Field Name="p" Value="3" />
      <Field Name="three_p" Value="4" />
      <Field Name="lagged_p" Value="5" />
      <Field Name="nonlinear_pi" Value="6" />
      <Field Name="envelope" Value="7" />
      <Field Name="forecast" Value="8" />
    </Definition>
  </UADataType>
  <UAVariable NodeId="ns=1;s=Algorithm.EnumStrings" BrowseName="EnumStrings" ParentNodeId="ns=1;s=Algorithm" DataType="LocalizedText" ValueRank="1" ArrayDimensions="9">
    <DisplayName>EnumStrings</DisplayName>
    <Description>The name of each value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=Algorithm</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <ListOfLocalizedText xmlns="http://opcfoundation.org/UA/2008/02/Types.xsd">
        <LocalizedText>
          <Text>pipp</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>variable_setpoint_pi</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>pi</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>p</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>three_p</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>lagged_p</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>nonlinear_pi</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>envelope</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>forecast</Text>
        </LocalizedText>
      </ListOfLocalizedText>
    </Value>
  </UAVariable>
  <UADataType NodeId="ns=1;s=LinkState" BrowseName="1:LinkState">
    <DisplayName>LinkState</DisplayName>
    <Description>The states of a device link</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=29</Reference>
    </References>
    <Definition Name="1:LinkState">
      <Field Name="Connecting" Value="0" />
      <Field Name="Connected" Value="1" />
      <Field Name="Lost" Value="2" />
    </Definition>
  </UADataType>
  <UAVariable NodeId="ns=1;s=LinkState.EnumStrings" BrowseName="EnumStrings" ParentNodeId="ns=1;s=LinkState" DataType="LocalizedText" ValueRank="1" ArrayDimensions="3">
    <DisplayName>EnumStrings</DisplayName>
    <Description>The name of each value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LinkState</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
    </References>
    <Value>
      <ListOfLocalizedText xmlns="http://opcfoundation.org/UA/2008/02/Types.xsd">
        <LocalizedText>
          <Text>Connecting</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Connected</Text>
        </LocalizedText>
        <LocalizedText>
          <Text>Lost</Text>
        </LocalizedText>
      </ListOfLocalizedText>
    </Value>
  </UAVariable>
  <UAObjectType NodeId="ns=1;s=LevelLoopType" BrowseName="1:LevelLoopType">
    <DisplayName>LevelLoopType</DisplayName>
    <Description>A tank level loop</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=58</Reference>
    </References>
  </UAObjectType>
  <UAVariable NodeId="ns=1;s=LevelLoopType.PV" BrowseName="1:PV" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="Double">
    <DisplayName>PV</DisplayName>
    <Description>The measured level, as the loop believes it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.PV.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.PV" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.PV</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.PV.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.PV" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.PV</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Inflow" BrowseName="1:Inflow" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="Double">
    <DisplayName>Inflow</DisplayName>
    <Description>Flow into the tank, measured or estimated</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=80</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Inflow.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Inflow" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Inflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Inflow.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Inflow" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Inflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Outflow" BrowseName="1:Outflow" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="Double">
    <DisplayName>Outflow</DisplayName>
    <Description>Flow out of the tank, measured or estimated</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=80</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Outflow.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Outflow" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Outflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Outflow.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Outflow" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Outflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.ExpectedInflow" BrowseName="1:ExpectedInflow" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="Double">
    <DisplayName>ExpectedInflow</DisplayName>
    <Description>The mean inflow that forecast expects for the time that fills the band; on an inlet loop, the outflow</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.ExpectedInflow.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.ExpectedInflow" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.ExpectedInflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.ExpectedInflow.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.ExpectedInflow" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.ExpectedInflow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.SP" BrowseName="1:SP" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>SP</DisplayName>
    <Description>The local setpoint, within the limits</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.SP.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.SP" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.SP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.SP.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.SP" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.SP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.WorkingSP" BrowseName="1:WorkingSP" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="Double">
    <DisplayName>WorkingSP</DisplayName>
    <Description>The setpoint in use: local, remote, ramped or mapped from the flow</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.WorkingSP.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.WorkingSP" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.WorkingSP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.WorkingSP.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.WorkingSP" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.WorkingSP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.OUT" BrowseName="1:OUT" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>OUT</DisplayName>
    <Description>The output sent to the device; writable while ActualMode is Manual</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.OUT.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.OUT" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.OUT</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.OUT.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.OUT" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.OUT</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Mode" BrowseName="1:Mode" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="ns=1;s=Mode">
    <DisplayName>Mode</DisplayName>
    <Description>The wanted mode</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.ActualMode" BrowseName="1:ActualMode" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="ns=1;s=ActualMode">
    <DisplayName>ActualMode</DisplayName>
    <Description>The mode in force</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Status" BrowseName="1:Status" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="String">
    <DisplayName>Status</DisplayName>
    <Description>What the loop is doing, and why</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.SelectedController" BrowseName="1:SelectedController" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="5" UserAccessLevel="5" DataType="ns=1;s=SelectedController">
    <DisplayName>SelectedController</DisplayName>
    <Description>Which controller has the output</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=LevelLoopType.Selector" BrowseName="1:Selector" ParentNodeId="ns=1;s=LevelLoopType">
    <DisplayName>Selector</DisplayName>
    <Description>The three outputs that the mid-selector chooses from</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.Normal" BrowseName="1:Normal" ParentNodeId="ns=1;s=LevelLoopType.Selector" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>Normal</DisplayName>
    <Description>The output that the algorithm asks for</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Selector</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.Normal.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Selector.Normal" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.Normal</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.Normal.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Selector.Normal" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.Normal</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.HighLimit" BrowseName="1:HighLimit" ParentNodeId="ns=1;s=LevelLoopType.Selector" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>HighLimit</DisplayName>
    <Description>The output that the high-level guard asks for</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Selector</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.HighLimit.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Selector.HighLimit" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.HighLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.HighLimit.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Selector.HighLimit" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.HighLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.LowLimit" BrowseName="1:LowLimit" ParentNodeId="ns=1;s=LevelLoopType.Selector" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>LowLimit</DisplayName>
    <Description>The output that the low-level guard asks for</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Selector</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.LowLimit.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Selector.LowLimit" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.LowLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Selector.LowLimit.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Selector.LowLimit" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Selector.LowLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteSP" BrowseName="1:RemoteSP" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>RemoteSP</DisplayName>
    <Description>The supervisor's setpoint; every write is also its heartbeat</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteSP.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.RemoteSP" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.RemoteSP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteSP.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.RemoteSP" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.RemoteSP</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteOUT" BrowseName="1:RemoteOUT" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>RemoteOUT</DisplayName>
    <Description>The supervisor's output; every write is also its heartbeat</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteOUT.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.RemoteOUT" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.RemoteOUT</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.RemoteOUT.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.RemoteOUT" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.RemoteOUT</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Clock" BrowseName="1:Clock" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>Clock</DisplayName>
    <Description>The loop's time: that of the device's clock, if it has one</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Clock.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Clock" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Clock</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Clock.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Clock" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Clock</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.IgnoredReadings" BrowseName="1:IgnoredReadings" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>IgnoredReadings</DisplayName>
    <Description>Level readings that were ignored as impossible since the start</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Algorithm" BrowseName="1:Algorithm" ParentNodeId="ns=1;s=LevelLoopType" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="ns=1;s=Algorithm">
    <DisplayName>Algorithm</DisplayName>
    <Description>The control law</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Holdup" BrowseName="1:Holdup" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>Holdup</DisplayName>
    <Description>Time that full flow takes to fill the level's range</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Holdup.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Holdup" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Holdup</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Holdup.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Holdup" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Holdup</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.GuaranteedRate" BrowseName="1:GuaranteedRate" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>GuaranteedRate</DisplayName>
    <Description>The rate of change that the output of envelope or forecast will not exceed</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.GuaranteedRate.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.GuaranteedRate" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.GuaranteedRate</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.GuaranteedRate.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.GuaranteedRate" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.GuaranteedRate</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=LevelLoopType.Estimates" BrowseName="1:Estimates" ParentNodeId="ns=1;s=LevelLoopType">
    <DisplayName>Estimates</DisplayName>
    <Description>The tank model that nonlinear_pi uses, which self-tuning updates</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.A" BrowseName="1:A" ParentNodeId="ns=1;s=LevelLoopType.Estimates" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>A</DisplayName>
    <Description>nonlinear_pi's outflow coefficient a</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Estimates</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.A.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Estimates.A" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Estimates.A</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.A.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Estimates.A" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Estimates.A</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.B" BrowseName="1:B" ParentNodeId="ns=1;s=LevelLoopType.Estimates" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>B</DisplayName>
    <Description>nonlinear_pi's inflow coefficient b</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Estimates</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.B.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Estimates.B" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Estimates.B</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Estimates.B.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Estimates.B" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Estimates.B</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=LevelLoopType.Tuning" BrowseName="1:Tuning" ParentNodeId="ns=1;s=LevelLoopType">
    <DisplayName>Tuning</DisplayName>
    <Description>The tuning in force</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LowLimit" BrowseName="1:LowLimit" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>LowLimit</DisplayName>
    <Description>The lower end of the band that the level must stay in</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LowLimit.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.LowLimit" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.LowLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LowLimit.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.LowLimit" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.LowLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.HighLimit" BrowseName="1:HighLimit" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>HighLimit</DisplayName>
    <Description>The upper end of the band that the level must stay in</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.HighLimit.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.HighLimit" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.HighLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.HighLimit.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.HighLimit" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.HighLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gain" BrowseName="1:Gain" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>Gain</DisplayName>
    <Description>Share of the output's range per share of the level's</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gain.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.Gain" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.Gain</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gain.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.Gain" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.Gain</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.IntegralTime" BrowseName="1:IntegralTime" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>IntegralTime</DisplayName>
    <Description>Integral time; 0 means no integral action</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.IntegralTime.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.IntegralTime" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.IntegralTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.IntegralTime.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.IntegralTime" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.IntegralTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardGain" BrowseName="1:GuardGain" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>GuardGain</DisplayName>
    <Description>Gain of the two level guards</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardGain.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.GuardGain" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.GuardGain</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardGain.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.GuardGain" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.GuardGain</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardMargin" BrowseName="1:GuardMargin" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>GuardMargin</DisplayName>
    <Description>How far inside each limit its guard reaches the end of the output</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardMargin.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.GuardMargin" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.GuardMargin</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.GuardMargin.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.GuardMargin" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.GuardMargin</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LevelFilter" BrowseName="1:LevelFilter" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>LevelFilter</DisplayName>
    <Description>Time constant of the algorithm's level filter; 0 means none</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LevelFilter.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.LevelFilter" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.LevelFilter</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.LevelFilter.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.LevelFilter" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.LevelFilter</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.RateLimit" BrowseName="1:RateLimit" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>RateLimit</DisplayName>
    <Description>The algorithm's fastest move of the output; 0 means no limit</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.RateLimit.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.RateLimit" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.RateLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.RateLimit.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.RateLimit" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.RateLimit</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.BalanceTime" BrowseName="1:BalanceTime" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>BalanceTime</DisplayName>
    <Description>Time over which the bias of a bumpless change decays</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.BalanceTime.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.BalanceTime" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.BalanceTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.BalanceTime.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.BalanceTime" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.BalanceTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gap" BrowseName="1:Gap" ParentNodeId="ns=1;s=LevelLoopType.Tuning" Historizing="true" AccessLevel="7" UserAccessLevel="7" DataType="Double">
    <DisplayName>Gap</DisplayName>
    <Description>The half-width of pi's gap around the setpoint; 0 means none</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Tuning</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gap.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Tuning.Gap" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.Gap</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Tuning.Gap.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Tuning.Gap" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Tuning.Gap</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=LevelLoopType.Alarms" BrowseName="1:Alarms" ParentNodeId="ns=1;s=LevelLoopType">
    <DisplayName>Alarms</DisplayName>
    <Description>A Boolean for each alarm, true while it is active</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.HighHigh" BrowseName="1:HighHigh" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>HighHigh</DisplayName>
    <Description>The level is far too high</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.High" BrowseName="1:High" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>High</DisplayName>
    <Description>The level is high</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.Low" BrowseName="1:Low" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>Low</DisplayName>
    <Description>The level is low</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.LowLow" BrowseName="1:LowLow" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>LowLow</DisplayName>
    <Description>The level is far too low</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.BadLevel" BrowseName="1:BadLevel" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>BadLevel</DisplayName>
    <Description>The level measurement is bad</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.DeviceLost" BrowseName="1:DeviceLost" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>DeviceLost</DisplayName>
    <Description>The link to a device is lost</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.SupervisorShed" BrowseName="1:SupervisorShed" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>SupervisorShed</DisplayName>
    <Description>The supervisor stopped writing, and the loop fell back to Auto</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.OutputSaturated" BrowseName="1:OutputSaturated" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>OutputSaturated</DisplayName>
    <Description>The output is at its limit and the level is outside its band</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.FlowMeterFailed" BrowseName="1:FlowMeterFailed" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>FlowMeterFailed</DisplayName>
    <Description>The flow meter is bad, and the loop runs on the estimate</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.OutputFault" BrowseName="1:OutputFault" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>OutputFault</DisplayName>
    <Description>The output cannot be written or read back</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.LawFailed" BrowseName="1:LawFailed" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>LawFailed</DisplayName>
    <Description>The control law failed, and the loop holds</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.NotSaved" BrowseName="1:NotSaved" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>NotSaved</DisplayName>
    <Description>Settings or records cannot be saved, and would be lost in a restart</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.ScanStalled" BrowseName="1:ScanStalled" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>ScanStalled</DisplayName>
    <Description>The scan has stopped reporting, so the loop may not be in control</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.NotFollowing" BrowseName="1:NotFollowing" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>NotFollowing</DisplayName>
    <Description>The device applies something other than the output</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.OtherWriter" BrowseName="1:OtherWriter" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>OtherWriter</DisplayName>
    <Description>Another controller writes to the device, so this loop writes nothing</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Alarms.LevelsDisagree" BrowseName="1:LevelsDisagree" ParentNodeId="ns=1;s=LevelLoopType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>LevelsDisagree</DisplayName>
    <Description>The two level transmitters disagree, or one has failed</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.UnacknowledgedAlarms" BrowseName="1:UnacknowledgedAlarms" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>UnacknowledgedAlarms</DisplayName>
    <Description>How many alarms await acknowledgement</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.AcknowledgeAlarms" BrowseName="1:AcknowledgeAlarms" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="3" UserAccessLevel="3" DataType="Boolean">
    <DisplayName>AcknowledgeAlarms</DisplayName>
    <Description>Write true to acknowledge all of this object's alarms; reads false</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=LevelLoopType.Shelve" BrowseName="1:Shelve" ParentNodeId="ns=1;s=LevelLoopType">
    <DisplayName>Shelve</DisplayName>
    <Description>The time for which each alarm is shelved</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.HighHigh" BrowseName="1:HighHigh" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>HighHigh</DisplayName>
    <Description>How much longer HighHigh is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.HighHigh.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.HighHigh" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.HighHigh</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.HighHigh.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.HighHigh" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.HighHigh</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.High" BrowseName="1:High" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>High</DisplayName>
    <Description>How much longer High is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.High.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.High" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.High</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.High.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.High" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.High</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.Low" BrowseName="1:Low" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>Low</DisplayName>
    <Description>How much longer Low is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.Low.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.Low" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.Low</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.Low.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.Low" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.Low</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LowLow" BrowseName="1:LowLow" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>LowLow</DisplayName>
    <Description>How much longer LowLow is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LowLow.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LowLow" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LowLow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LowLow.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LowLow" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LowLow</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.BadLevel" BrowseName="1:BadLevel" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>BadLevel</DisplayName>
    <Description>How much longer BadLevel is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.BadLevel.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.BadLevel" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.BadLevel</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.BadLevel.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.BadLevel" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.BadLevel</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.DeviceLost" BrowseName="1:DeviceLost" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>DeviceLost</DisplayName>
    <Description>How much longer DeviceLost is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.DeviceLost.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.DeviceLost" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.DeviceLost</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.DeviceLost.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.DeviceLost" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.DeviceLost</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.SupervisorShed" BrowseName="1:SupervisorShed" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>SupervisorShed</DisplayName>
    <Description>How much longer SupervisorShed is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.SupervisorShed.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.SupervisorShed" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.SupervisorShed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.SupervisorShed.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.SupervisorShed" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.SupervisorShed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputSaturated" BrowseName="1:OutputSaturated" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>OutputSaturated</DisplayName>
    <Description>How much longer OutputSaturated is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputSaturated.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OutputSaturated" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OutputSaturated</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputSaturated.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OutputSaturated" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OutputSaturated</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.FlowMeterFailed" BrowseName="1:FlowMeterFailed" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>FlowMeterFailed</DisplayName>
    <Description>How much longer FlowMeterFailed is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.FlowMeterFailed.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.FlowMeterFailed" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.FlowMeterFailed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.FlowMeterFailed.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.FlowMeterFailed" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.FlowMeterFailed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputFault" BrowseName="1:OutputFault" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>OutputFault</DisplayName>
    <Description>How much longer OutputFault is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputFault.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OutputFault" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OutputFault</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OutputFault.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OutputFault" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OutputFault</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LawFailed" BrowseName="1:LawFailed" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>LawFailed</DisplayName>
    <Description>How much longer LawFailed is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LawFailed.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LawFailed" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LawFailed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LawFailed.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LawFailed" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LawFailed</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotSaved" BrowseName="1:NotSaved" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>NotSaved</DisplayName>
    <Description>How much longer NotSaved is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotSaved.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.NotSaved" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.NotSaved</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotSaved.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.NotSaved" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.NotSaved</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.ScanStalled" BrowseName="1:ScanStalled" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>ScanStalled</DisplayName>
    <Description>How much longer ScanStalled is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.ScanStalled.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.ScanStalled" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.ScanStalled</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.ScanStalled.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.ScanStalled" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.ScanStalled</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotFollowing" BrowseName="1:NotFollowing" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>NotFollowing</DisplayName>
    <Description>How much longer NotFollowing is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotFollowing.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.NotFollowing" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.NotFollowing</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.NotFollowing.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.NotFollowing" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.NotFollowing</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OtherWriter" BrowseName="1:OtherWriter" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>OtherWriter</DisplayName>
    <Description>How much longer OtherWriter is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OtherWriter.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OtherWriter" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OtherWriter</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.OtherWriter.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.OtherWriter" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.OtherWriter</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LevelsDisagree" BrowseName="1:LevelsDisagree" ParentNodeId="ns=1;s=LevelLoopType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>LevelsDisagree</DisplayName>
    <Description>How much longer LevelsDisagree is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LevelsDisagree.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LevelsDisagree" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LevelsDisagree</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.Shelve.LevelsDisagree.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=LevelLoopType.Shelve.LevelsDisagree" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=LevelLoopType.Shelve.LevelsDisagree</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=LevelLoopType.LastRefusal" BrowseName="1:LastRefusal" ParentNodeId="ns=1;s=LevelLoopType" AccessLevel="1" UserAccessLevel="1" DataType="String">
    <DisplayName>LastRefusal</DisplayName>
    <Description>Why the last refused write was refused</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=LevelLoopType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObjectType NodeId="ns=1;s=DeviceType" BrowseName="1:DeviceType">
    <DisplayName>DeviceType</DisplayName>
    <Description>The link to a field device</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=58</Reference>
    </References>
  </UAObjectType>
  <UAVariable NodeId="ns=1;s=DeviceType.LinkState" BrowseName="1:LinkState" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="ns=1;s=LinkState">
    <DisplayName>LinkState</DisplayName>
    <Description>The state of the link to the device</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.LastError" BrowseName="1:LastError" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="String">
    <DisplayName>LastError</DisplayName>
    <Description>The last thing that went wrong on the link</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.ScanTime" BrowseName="1:ScanTime" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>ScanTime</DisplayName>
    <Description>How long the last scan took, from its read to its write</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.ScanTime.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=DeviceType.ScanTime" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.ScanTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.ScanTime.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=DeviceType.ScanTime" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.ScanTime</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Lateness" BrowseName="1:Lateness" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="Double">
    <DisplayName>Lateness</DisplayName>
    <Description>How late the last scan started</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Lateness.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=DeviceType.Lateness" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Lateness</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Lateness.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=DeviceType.Lateness" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Lateness</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Scans" BrowseName="1:Scans" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>Scans</DisplayName>
    <Description>Scans completed since the start</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Overruns" BrowseName="1:Overruns" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>Overruns</DisplayName>
    <Description>Scans missed since the start</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=DeviceType.Alarms" BrowseName="1:Alarms" ParentNodeId="ns=1;s=DeviceType">
    <DisplayName>Alarms</DisplayName>
    <Description>A Boolean for each alarm, true while it is active</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=DeviceType.Alarms.DeviceLost" BrowseName="1:DeviceLost" ParentNodeId="ns=1;s=DeviceType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>DeviceLost</DisplayName>
    <Description>The device is lost</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Alarms.ScanStalled" BrowseName="1:ScanStalled" ParentNodeId="ns=1;s=DeviceType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>ScanStalled</DisplayName>
    <Description>The scan has stopped reporting, so loops may not be in control</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.UnacknowledgedAlarms" BrowseName="1:UnacknowledgedAlarms" ParentNodeId="ns=1;s=DeviceType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>UnacknowledgedAlarms</DisplayName>
    <Description>How many alarms await acknowledgement</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.AcknowledgeAlarms" BrowseName="1:AcknowledgeAlarms" ParentNodeId="ns=1;s=DeviceType" AccessLevel="3" UserAccessLevel="3" DataType="Boolean">
    <DisplayName>AcknowledgeAlarms</DisplayName>
    <Description>Write true to acknowledge all of this object's alarms; reads false</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=DeviceType.Shelve" BrowseName="1:Shelve" ParentNodeId="ns=1;s=DeviceType">
    <DisplayName>Shelve</DisplayName>
    <Description>The time for which each alarm is shelved</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.DeviceLost" BrowseName="1:DeviceLost" ParentNodeId="ns=1;s=DeviceType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>DeviceLost</DisplayName>
    <Description>How much longer DeviceLost is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.DeviceLost.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=DeviceType.Shelve.DeviceLost" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Shelve.DeviceLost</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.DeviceLost.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=DeviceType.Shelve.DeviceLost" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Shelve.DeviceLost</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.ScanStalled" BrowseName="1:ScanStalled" ParentNodeId="ns=1;s=DeviceType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>ScanStalled</DisplayName>
    <Description>How much longer ScanStalled is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=DeviceType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.ScanStalled.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=DeviceType.Shelve.ScanStalled" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Shelve.ScanStalled</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=DeviceType.Shelve.ScanStalled.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=DeviceType.Shelve.ScanStalled" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=DeviceType.Shelve.ScanStalled</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObjectType NodeId="ns=1;s=SiteType" BrowseName="1:SiteType">
    <DisplayName>SiteType</DisplayName>
    <Description>What all loops and devices share</Description>
    <References>
      <Reference ReferenceType="HasSubtype" IsForward="false">i=58</Reference>
    </References>
  </UAObjectType>
  <UAObject NodeId="ns=1;s=SiteType.Alarms" BrowseName="1:Alarms" ParentNodeId="ns=1;s=SiteType">
    <DisplayName>Alarms</DisplayName>
    <Description>A Boolean for each alarm, true while it is active</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=SiteType.Alarms.NotSaved" BrowseName="1:NotSaved" ParentNodeId="ns=1;s=SiteType.Alarms" AccessLevel="1" UserAccessLevel="1" DataType="Boolean">
    <DisplayName>NotSaved</DisplayName>
    <Description>Settings or records cannot be saved, and would be lost in a restart</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType.Alarms</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=SiteType.UnacknowledgedAlarms" BrowseName="1:UnacknowledgedAlarms" ParentNodeId="ns=1;s=SiteType" AccessLevel="1" UserAccessLevel="1" DataType="UInt32">
    <DisplayName>UnacknowledgedAlarms</DisplayName>
    <Description>How many alarms await acknowledgement</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=SiteType.AcknowledgeAlarms" BrowseName="1:AcknowledgeAlarms" ParentNodeId="ns=1;s=SiteType" AccessLevel="3" UserAccessLevel="3" DataType="Boolean">
    <DisplayName>AcknowledgeAlarms</DisplayName>
    <Description>Write true to acknowledge all of this object's alarms; reads false</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=63</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAObject NodeId="ns=1;s=SiteType.Shelve" BrowseName="1:Shelve" ParentNodeId="ns=1;s=SiteType">
    <DisplayName>Shelve</DisplayName>
    <Description>The time for which each alarm is shelved</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=58</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAObject>
  <UAVariable NodeId="ns=1;s=SiteType.Shelve.NotSaved" BrowseName="1:NotSaved" ParentNodeId="ns=1;s=SiteType.Shelve" AccessLevel="3" UserAccessLevel="3" DataType="Double">
    <DisplayName>NotSaved</DisplayName>
    <Description>How much longer NotSaved is shelved; write a time to shelve it, or 0 to unshelve it</Description>
    <References>
      <Reference ReferenceType="HasComponent" IsForward="false">ns=1;s=SiteType.Shelve</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=17570</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=SiteType.Shelve.NotSaved.EURange" BrowseName="EURange" ParentNodeId="ns=1;s=SiteType.Shelve.NotSaved" DataType="Range">
    <DisplayName>EURange</DisplayName>
    <Description>The range of the value in normal operation</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=SiteType.Shelve.NotSaved</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
  <UAVariable NodeId="ns=1;s=SiteType.Shelve.NotSaved.EngineeringUnits" BrowseName="EngineeringUnits" ParentNodeId="ns=1;s=SiteType.Shelve.NotSaved" DataType="EUInformation">
    <DisplayName>EngineeringUnits</DisplayName>
    <Description>The unit of the value</Description>
    <References>
      <Reference ReferenceType="HasProperty" IsForward="false">ns=1;s=SiteType.Shelve.NotSaved</Reference>
      <Reference ReferenceType="HasTypeDefinition">i=68</Reference>
      <Reference ReferenceType="HasModellingRule">i=78</Reference>
    </References>
  </UAVariable>
</UANodeSet>
