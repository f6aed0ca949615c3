"""Namespace 0 as a client sees it, against the standard's own NodeSet, which node-opcua ships."""

from zipfile import ZipFile

import pytest
from asyncua import ua
from lxml import etree

from forebay_opcua.server import make_standard
from tests.harness.node import ROOT, require

NODESET = ROOT / "node_modules/node-opcua-nodesets/nodesets/Opc.Ua.NodeSet2.xml"
OF_VALUES = {"DataType": "i=24", "ValueRank": "-1", "ArrayDimensions": ""}
DEFAULTS = {
    "UAObject": {"EventNotifier": "0"},
    "UAMethod": {},
    "UAVariable": OF_VALUES,
    "UAObjectType": {"IsAbstract": "false"},
    "UAVariableType": {**OF_VALUES, "IsAbstract": "false"},
    "UAReferenceType": {"IsAbstract": "false", "Symmetric": "false"},
    "UADataType": {"IsAbstract": "false"},
}
"""The attributes that make up a client's type model, with their defaults in a NodeSet."""


@pytest.fixture(scope="module")
def standard():
    require(NODESET.exists(), "node-opcua: run `npm install`")
    root = etree.parse(NODESET).getroot()
    aliases = {each.get("Alias"): each.text for each in root.iterfind("{*}Aliases/{*}Alias")}
    for element in root.iterfind(".//*[@DataType]"):
        element.set("DataType", aliases.get(element.get("DataType"), element.get("DataType")))
    return {each.get("NodeId"): each for each in root.iterfind("*[@NodeId]")}


async def read(client, wanted):
    """The value of each node and attribute, less those of the nodes that are not served."""
    found = {}
    for start in range(0, len(wanted), 10_000):
        batch = wanted[start : start + 10_000]
        items = [ua.ReadValueId(ua.NodeId.from_string(node), ua.AttributeIds[name]) for node, name in batch]
        for key, result in zip(
            batch, await client.ask("Read", 0, ua.TimestampsToReturn.Neither, items), strict=True
        ):
            if result.StatusCode.name != "BadNodeIdUnknown":
                found[key] = result.Value.Value
    return found


def as_in_xml(value):
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return str(int(value))
        case list():
            return ",".join(map(str, value))
        case ua.NodeId():
            return value.to_string()
        case ua.LocalizedText():
            return value.Text or ""
        case ua.QualifiedName():
            return value.Name
    return value or ""


async def test_the_attributes_are_the_standards(standard, client):
    expected = {}
    for node, element in standard.items():
        kind = etree.QName(element).localname
        for name, default in DEFAULTS[kind].items():
            expected[node, name] = element.get(name, default)
        if kind == "UAReferenceType":
            expected[node, "InverseName"] = element.findtext("{*}InverseName", "")
    found = await read(client, list(expected))
    assert len(found) > 9000
    assert {key: value for key, value in found.items() if as_in_xml(value) != expected[key]} == {}


async def test_the_definitions_of_the_data_types_are_the_standards(standard, client):
    def supertype(node):
        return standard[node].findtext("*/*[@ReferenceType='HasSubtype'][@IsForward='false']")

    def fields(node):
        return fields(supertype(node)) + standard[node].findall("{*}Definition/{*}Field") if node else []

    types = [node for node, element in standard.items() if element.tag.endswith("UADataType")]
    found = await read(client, [(node, "DataTypeDefinition") for node in types])
    assert len(found) > 250
    for (node, _), definition in found.items():
        if standard[node].find("{*}Definition") is None:
            assert definition is None, node
        elif isinstance(definition, ua.EnumDefinition):
            expected = [(each.get("Name"), int(each.get("Value"))) for each in fields(node)]
            assert [(each.Name, each.Value) for each in definition.Fields] == expected, node
        else:
            assert definition.BaseDataType.to_string() == supertype(node)
            if standard[node].get("IsAbstract") != "true":
                encoding = standard[definition.DefaultEncodingId.to_string()]
                assert encoding.get("BrowseName") == "Default Binary"
                assert encoding.findtext("*/*[@ReferenceType='HasEncoding']") == node
            assert [
                (each.Name, each.DataType.to_string(), each.ValueRank, each.IsOptional)
                for each in definition.Fields
            ] == [
                (
                    each.get("Name"),
                    each.get("DataType", "i=24"),
                    int(each.get("ValueRank", -1)),
                    "true" in (each.get("IsOptional"), each.get("AllowSubTypes")),
                )
                for each in fields(node)
            ], node


async def test_a_server_without_history_lists_no_facet_of_it(client):
    node = client.client.get_node(ua.ObjectIds.Server_ServerCapabilities_ServerProfileArray)
    profiles = await node.read_value()
    assert "http://opcfoundation.org/UA-Profile/Server/Core2017Facet" in profiles
    assert not [each for each in profiles if "Historical" in each]


def test_the_file_of_the_standard_nodes_is_up_to_date():
    with ZipFile(make_standard.FILE) as file:
        is_current = {name: file.read(name) for name in file.namelist()} == make_standard.blocks()
    assert is_current, "run `python -m forebay_opcua.server.make_standard`"
