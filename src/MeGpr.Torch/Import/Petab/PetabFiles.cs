using MeGpr.Torch.Common;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>The YAML file that lists a PEtab problem's other files.</summary>
internal sealed class PetabFiles
{
    private const int Deepest = 20; // The format has four levels, and the library reads them by recursion.

    // Optional columns that bear on the result, with the table and the versions in which they do.
    private static readonly (string Heading, string Kind, int[] Versions)[] Optional =
    [
        ("preequilibrationConditionId", "measurement", [1]),
        ("simulationConditionId", "measurement", [1]),
        ("observableTransformation", "observable", [1, 2]),
        ("noiseDistribution", "observable", [1, 2]),
        ("nominalValue", "parameter", [1, 2]),
        ("objectivePriorType", "parameter", [1]),
        ("objectivePriorParameters", "parameter", [1]),
        ("priorDistribution", "parameter", [2]),
    ];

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

    /// <summary>Of the tables read so far.</summary>
    public List<FitWarning> Warnings { get; } = [];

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
    public List<TsvRow> Rows(string kind, params string[] requiredColumns)
    {
        var listed = Member(problem, $"{kind}_files") ?? Member(root, $"{kind}_files") ?? Member(root, $"{kind}_file");
        var tables = (listed is null ? [] : Items(listed)).ConvertAll(file => TsvFile.Read(Locate(file), requiredColumns));
        Warnings.AddRange(
            kind == "condition" ? [] : tables.Where(table => table.Count > 0).SelectMany(table => Unread(kind, table))
        );
        var rows = tables.SelectMany(table => table);

        // Tables that are combined often repeat a definition word for word. A measurement that repeats is a replicate.
        return kind == "measurement" ? [.. rows] : [.. rows.DistinctBy(Contents)];

        static string Contents(TsvRow row) =>
            string.Join(
                '\t',
                from column in row.Columns.Keys.Order(StringComparer.Ordinal)
                let cell = row.Text(column, _ => true)
                where cell.Length > 0
                select $"{column}\t{cell}"
            );
    }

    private static YamlNode? Member(YamlMappingNode node, string key) =>
        node.Children.TryGetValue(new YamlScalarNode(key), out var value)
        && value is not YamlScalarNode { Value: "" or "null" or "~" }
            ? value
            : null;

    private static List<YamlNode> Items(YamlNode node) => node is YamlSequenceNode list ? [.. list.Children] : [node];

    /// <summary>A table may have further columns, so one that is misspelt or misplaced would pass for such.</summary>
    private IEnumerable<FitWarning> Unread(string kind, List<TsvRow> table) =>
        from heading in table[0].Columns.Keys
        from known in Optional
        where
            known.Heading == heading
                ? known.Kind != kind || !known.Versions.Contains(Version)
                : Nearest(heading, [known.Heading]) is not null && !table[0].Columns.ContainsKey(known.Heading)
        where table.Exists(row => row[heading].Length > 0)
        select new FitWarning(
            "ignored-column",
            $"The column {Quote(heading)} of {Path.GetFileName(table[0].Place.File)} is not read. "
                + (
                    known.Heading != heading ? $"Did you mean {Quote(known.Heading)}?"
                    : known.Kind != kind ? $"It belongs in the {known.Kind} table."
                    : $"It belongs to PEtab {known.Versions[0]}, and the problem's format_version is {Version}."
                )
        );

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
            var anchored = new Stack<bool>();
            while (parser.MoveNext())
            {
                if (parser.Current!.NestingIncrease > 0)
                {
                    anchored.Push(parser.Current is NodeEvent { Anchor.IsEmpty: false });
                }
                else if (parser.Current.NestingIncrease < 0)
                {
                    anchored.Pop();
                }

                // PyYAML writes an alias for a list that it meets twice. Nested ones can make a small file stand for an endless one.
                if (anchored.Count > Deepest || (parser.Current is AnchorAlias && anchored.Contains(true)))
                {
                    throw new Place(path, (int)parser.Current.Start.Line).Unsupported(
                        $"YAML with aliases within an anchor, or more than {Deepest} levels, is",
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
