using System.Text;
using System.Xml;
using System.Xml.Linq;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Opens an SBML file, and refuses by name every element that could bear on the result and is not read.</summary>
internal static class SbmlXml
{
    private const string Flatten = "Convert the model to SBML core; libSBML can flatten one that uses comp.";

    // What each element may hold, besides notes, annotations and math.
    private static readonly Dictionary<string, string[]> Children = new()
    {
        ["sbml"] = ["model"],
        ["model"] =
        [
            "listOfFunctionDefinitions",
            "listOfCompartments",
            "listOfSpecies",
            "listOfParameters",
            "listOfInitialAssignments",
            "listOfRules",
            "listOfConstraints",
            "listOfReactions",
            "listOfEvents",
        ],
        ["listOfFunctionDefinitions"] = ["functionDefinition"],
        ["listOfCompartments"] = ["compartment"],
        ["listOfSpecies"] = ["species"],
        ["listOfParameters"] = ["parameter"],
        ["listOfLocalParameters"] = ["localParameter"],
        ["listOfInitialAssignments"] = ["initialAssignment"],
        ["listOfRules"] = ["assignmentRule", "rateRule", "algebraicRule"],
        ["listOfConstraints"] = ["constraint"],
        ["listOfReactions"] = ["reaction"],
        ["reaction"] = ["listOfReactants", "listOfProducts", "kineticLaw"],
        ["listOfReactants"] = ["speciesReference"],
        ["listOfProducts"] = ["speciesReference"],
        ["speciesReference"] = ["stoichiometryMath"],
        ["kineticLaw"] = ["listOfParameters", "listOfLocalParameters"],
        ["listOfEvents"] = ["event"],
        ["event"] = ["trigger", "delay", "priority", "listOfEventAssignments"],
        ["listOfEventAssignments"] = ["eventAssignment"],
    };

    // These describe or draw a model, and change none of its numbers.
    private static readonly string[] Descriptive =
    [
        "notes",
        "annotation",
        "message",
        "listOfUnitDefinitions",
        "listOfCompartmentTypes",
        "listOfSpeciesTypes",
        "listOfModifiers",
        "listOfPorts", // Of the package comp: where another model could attach.
        "listOfUncertainties", // Of the package distrib.
    ];
    private static readonly string[] DescriptivePackages = ["layout", "render", "groups"];

    /// <summary>The <c>model</c> element.</summary>
    public static XElement Open(byte[] bytes, string? file)
    {
        var root = Parse(bytes, file);
        if (root.Name.LocalName != "sbml")
        {
            throw At(root, file)
                .Error(
                    $"The file is not SBML: its root element is {Quote(root.Name.LocalName)}.",
                    "Export the model as SBML level 2 or 3."
                );
        }

        if (root.Attribute("level")?.Value.Trim() is not ("2" or "3") and var level)
        {
            throw At(root, file).Unsupported($"SBML level {Quote(level ?? "")} is", "Convert the file to level 2 or 3.");
        }

        RequireKnown(root, file);
        return root.Child("model") ?? throw At(root, file).Error("The file holds no model.", "Check that it is the right file.");
    }

    public static XElement? Child(this XElement parent, string name) => parent.Element(parent.Name.Namespace + name);

    /// <summary>The entries of a <c>listOf…</c>.</summary>
    public static IEnumerable<XElement> Listed(this XElement parent, string list) =>
        parent
            .Elements(parent.Name.Namespace + list)
            .Elements()
            .Where(each => each.Name.Namespace == parent.Name.Namespace && !Descriptive.Contains(each.Name.LocalName));

    private static Place At(XElement element, string? file) => new(file, ((IXmlLineInfo)element).LineNumber);

    private static XElement Parse(byte[] bytes, string? file)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance); // For a file that declares windows-1252.

        // With no document type there is no entity, and nothing to fetch.
        var settings = new XmlReaderSettings
        {
            DtdProcessing = DtdProcessing.Ignore,
            XmlResolver = null,
            IgnoreComments = true,
        };
        try
        {
            // Building a tree takes time in the square of its depth, so the depth is checked first.
            using (var scan = XmlReader.Create(new MemoryStream(bytes), settings))
            {
                while (scan.Read())
                {
                    if (scan.Depth > ImportLimits.Depth)
                    {
                        throw new Place(file, ((IXmlLineInfo)scan).LineNumber).Error(
                            $"Elements are nested more than {ImportLimits.Depth} deep.",
                            "Give a formula's parts rules of their own."
                        );
                    }
                }
            }

            using var reader = XmlReader.Create(new MemoryStream(bytes), settings);
            return XDocument.Load(reader, LoadOptions.SetLineInfo).Root!;
        }
        catch (XmlException fault)
        {
            throw new Place(file, Math.Max(fault.LineNumber, 1)).Error(
                $"The file is not well-formed XML: {fault.Message}",
                "Export it again. Entities that a document type declares are not read."
            );
        }
    }

    private static void RequireKnown(XElement element, string? file)
    {
        // Tools declare packages that they do not use, so only a use counts. Attributes bear on the result only if the package is required.
        if (
            element.Attributes().FirstOrDefault(each => each.Name.LocalName != "required" && IsRequired(each.Name.Namespace)) is
            { } foreign
        )
        {
            throw At(element, file).Unsupported($"The SBML package {Quote(PackageOf(foreign.Name))} is", Flatten);
        }

        foreach (
            var child in element
                .Elements()
                .Where(each => each.Name.LocalName != "math" && !Descriptive.Contains(each.Name.LocalName))
        )
        {
            if (child.Name.Namespace != element.Name.Namespace)
            {
                if (!DescriptivePackages.Contains(PackageOf(child.Name)))
                {
                    throw At(child, file).Unsupported($"The SBML package {Quote(PackageOf(child.Name))} is", Flatten);
                }
            }
            else if (Children.GetValueOrDefault(element.Name.LocalName, []).Contains(child.Name.LocalName))
            {
                RequireKnown(child, file);
            }
            else
            {
                throw At(child, file)
                    .Error(
                        $"SBML has no element {Quote(child.Name.LocalName)} in {Quote(element.Name.LocalName)}.",
                        "Check the file with an SBML validator."
                    );
            }
        }

        bool IsRequired(XNamespace package) =>
            package != XNamespace.None && element.Document!.Root!.Attribute(package + "required")?.Value is "true" or "1";
    }

    /// <summary>A package's namespace ends in its name and its version.</summary>
    private static string PackageOf(XName name) =>
        name.NamespaceName.Split('/') is [.., var package, _] ? package : name.LocalName;
}
