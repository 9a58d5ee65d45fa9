using MeGpr.Torch.Common;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>The YAML file that lists a PEtab problem's other files.</summary>
internal sealed class PetabFiles
{
    private const int Deepest = 20; // The format has four levels, and the library reads them by recursion.

    private readonly string path;
    private readonly YamlMappingNode root,
        problem;

    public PetabFiles(string path)
    {
        this.path = path;
        root =
            Load() as YamlMappingNode
            ?? throw new Place(path).Error("The file is not a PEtab problem.", "It should list a format_version and the files.");
        Version = Text(
                Member(root, "format_version")
                    ?? throw new Place(path).Error(
                        "The file has no format_version, so it is not a PEtab problem.",
                        "Give the problem's own YAML file."
                    )
            )
            .Split('.')[0] switch
        {
            "1" => 1,
            "2" => 2,
            var other => throw At(Member(root, "format_version")!)
                .Unsupported($"PEtab version {Quote(other)} is", "Use version 1 or 2."),
        };
        problem =
            Member(root, "problems") is not { } problems ? root
            : Items(problems) is [YamlMappingNode only] ? only
            : throw At(problems).Unsupported("Anything but one entry under \"problems\" is", "Merge the models into one.");
        foreach (var (name, extension) in (Member(root, "extensions") as YamlMappingNode)?.Children.AsEnumerable() ?? [])
        {
            if (
                extension is not YamlMappingNode settings
                || Member(settings, "required") is not YamlScalarNode { Value: "false" or "False" }
            )
            {
                throw At(name)
                    .Unsupported($"The PEtab extension {Quote(Text(name))} is", "Remove it if the problem holds without it.");
            }
        }
    }

    public int Version { get; }

    public string Model
    {
        get
        {
            var listed = Member(problem, "sbml_files")
                ?? Member(problem, "model_files")
                ?? throw At(problem).Error("The problem lists no model.", "Add sbml_files or, in version 2, model_files.");
            var only = (listed is YamlMappingNode byId ? [.. byId.Children.Values] : Items(listed)) is [var one]
                ? one
                : throw At(listed).Unsupported("Anything but one model is", "Merge the models into one.");
            return only is not YamlMappingNode entry ? Locate(only)
                : Member(entry, "language") is { } language && !Text(language).Equals("sbml", StringComparison.OrdinalIgnoreCase)
                    ? throw At(language)
                        .Unsupported($"The model language {Quote(Text(language))} is", "Export the model as SBML.")
                : Locate(Member(entry, "location") ?? entry);
        }
    }

    /// <summary>The rows of every table of a kind, such as "measurement".</summary>
    public List<TsvRow> Rows(string kind, params string[] requiredColumns) =>
        (Member(problem, $"{kind}_files") ?? Member(root, $"{kind}_files") ?? Member(root, $"{kind}_file")) is { } listed
            ? [.. Items(listed).SelectMany(file => TsvFile.Read(Locate(file), requiredColumns))]
            : [];

    private static YamlNode? Member(YamlMappingNode node, string key) =>
        node.Children.TryGetValue(new YamlScalarNode(key), out var value)
        && value is not YamlScalarNode { Value: "" or "null" or "~" }
            ? value
            : null;

    private static List<YamlNode> Items(YamlNode node) => node is YamlSequenceNode list ? [.. list.Children] : [node];

    private Place At(YamlNode node) => new(path, (int)node.Start.Line);

    private string Text(YamlNode node) =>
        (node as YamlScalarNode)?.Value ?? throw At(node).Error("A single value should stand here.", "Check the indentation.");

    private string Locate(YamlNode node)
    {
        var name = Text(node);
        if (name.Contains("://", StringComparison.Ordinal) || name is ['\\' or '/', '\\' or '/', ..])
        {
            throw At(node)
                .Error(
                    $"{Quote(name)} is an address on a network, and nothing is fetched.",
                    "Download the file, and give its path."
                );
        }

        var located = Path.Combine(Path.GetDirectoryName(path) ?? "", name);
        return File.Exists(located)
            ? located
            : throw At(node).Error($"There is no file {Quote(name)}.", "A path counts from the folder of this file.");
    }

    private YamlNode? Load()
    {
        var (text, stream) = (TextFile.Decode(TextFile.ReadBytes(path, ImportLimits.YamlBytes), path), new YamlStream());
        try
        {
            var parser = new Parser(new StringReader(text));
            for (var depth = 0; parser.MoveNext(); )
            {
                // An alias can make a small file stand for an endless one.
                if ((depth += parser.Current!.NestingIncrease) > Deepest || parser.Current is YamlDotNet.Core.Events.AnchorAlias)
                {
                    throw new Place(path, (int)parser.Current.Start.Line).Unsupported(
                        $"YAML with aliases, or more than {Deepest} levels, is",
                        "Write the entries out."
                    );
                }
            }

            stream.Load(new StringReader(text));
        }
        catch (Exception fault) when (fault is YamlException or ArgumentException or InvalidOperationException)
        {
            throw new Place(path, (int?)(fault as YamlException)?.Start.Line).Error(
                $"The file is not valid YAML: {fault.Message}",
                "Check its indentation and brackets."
            );
        }

        return stream.Documents.FirstOrDefault()?.RootNode;
    }
}
