using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using ArchUnitNET.Loader;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Tests;

/// <summary>Public types keep the namespace that they were released with, so a type's layer is read from its source path.</summary>
public partial class ArchitectureTests
{
    private static readonly string[] Layers =
    [
        "Common",
        "Expressions",
        "Tensors",
        "Kernels",
        "Noise",
        "Language",
        "Data",
        "Solvers",
        "Problems",
        "Checks",
        "Methods/Starting",
        "Methods/Collocation",
        "Methods/Shooting",
        "Methods/SemiAdam",
        "Methods/Search",
        "Methods/Functions",
        "Diagnostics",
        "Simulation",
        "Sampling",
        "Storage",
        "Api",
        "Import",
        "Trials",
    ];

    private static readonly List<(string Path, string Text)> Sources = ReadSources();

    private static readonly ArchUnitNET.Domain.Architecture Library = new ArchLoader()
        .LoadAssembly(typeof(Model).Assembly)
        .Build();

    [Fact]
    public void Every_file_lies_in_a_layer() => Assert.All(Sources, source => Assert.Contains(LayerOf(source.Path), Layers));

    [Fact]
    public void No_folder_uses_a_later_layer() => Assert.Empty(UsesOfLaterLayers(Layers));

    [Theory]
    [InlineData("Api", "MeGpr.Torch.Trials.TrialRunner uses MeGpr.Torch.Estimator")]
    [InlineData("Solvers", "MeGpr.Torch.Checks.SolverCheck uses MeGpr.Torch.Solvers.OdeSolver")]
    public void A_layer_out_of_order_is_found_whether_its_types_are_public_or_not(string layer, string finding) =>
        Assert.Contains(finding, UsesOfLaterLayers([.. Layers.Except([layer]), layer]));

    // The compiler copies a constant to where it is used, so only the source shows that use.
    [Fact]
    public void No_file_imports_a_later_layer() =>
        Assert.Empty(
            from source in Sources
            from later in Layers.Skip(Array.IndexOf(Layers, LayerOf(source.Path)) + 1)
            where Regex.IsMatch(source.Text, $@"using (static )?MeGpr\.Torch\.{later.Replace('/', '.')}\b")
            select $"{source.Path} imports {later}"
        );

    [Fact]
    public void Only_the_parser_the_public_api_and_storage_name_a_family_of_noise()
    {
        string[] allowed = ["Noise/", "Language/Parsing/", "Problems/ResultParts.cs", "Api/", "Storage/"];
        var names = new Regex($@"\b({string.Join('|', NoiseFamily.All.Select(family => family.GetType().Name))}|LogNormal)\b");
        Assert.Empty(
            from source in Sources
            where names.IsMatch(source.Text) && !allowed.Any(source.Path.StartsWith)
            select source.Path
        );
    }

    private static List<string> UsesOfLaterLayers(string[] order)
    {
        var ranks = Sources
            .SelectMany(source =>
                Declaration()
                    .Matches(source.Text)
                    .Select(type =>
                        KeyValuePair.Create(
                            $"{Namespace().Match(source.Text).Groups[1]}.{type.Groups[1]}",
                            Array.IndexOf(order, LayerOf(source.Path))
                        )
                    )
            )
            .ToDictionary();
        return
        [
            .. from type in Library.Types
            from dependency in type.Dependencies
            from target in dependency.TargetGenericArguments.Select(argument => argument.Type).Prepend(dependency.Target)
            let user = Outermost(type.FullName)
            let used = Outermost(target.FullName)
            where ranks.ContainsKey(user) && ranks.GetValueOrDefault(used) > ranks[user]
            select $"{user} uses {used}",
        ];

        static string Outermost(string name) => name.Split('+', '`', '[', '&')[0];
    }

    private static string? LayerOf(string path) =>
        Array.Find(Layers, layer => path.StartsWith(layer + "/", StringComparison.Ordinal));

    private static List<(string, string)> ReadSources([CallerFilePath] string here = "")
    {
        var root = Path.GetFullPath(Path.Combine(here, "..", "..", "..", "src", "MeGpr.Torch"));
        return
        [
            .. from file in Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
            let path = Path.GetRelativePath(root, file).Replace('\\', '/')
            where path.Split('/')[0] is not ("obj" or "bin")
            select (path, File.ReadAllText(file)),
        ];
    }

    [GeneratedRegex(
        @"^(?:public|internal) (?:\w+ )*?(?:record struct|record|class|struct|enum|interface|delegate \w+) (\w+)",
        RegexOptions.Multiline
    )]
    private static partial Regex Declaration();

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();
}
