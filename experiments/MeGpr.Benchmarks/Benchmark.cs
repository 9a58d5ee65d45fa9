using System.CommandLine;

namespace MeGpr.Benchmarks;

/// <summary>The choices that all benchmarks share.</summary>
/// <param name="Trials">The number of simulated tables for each system, or null for the benchmark's own.</param>
/// <param name="Only">Keeps the cases whose names contain this.</param>
/// <param name="Quick">Asks for sizes that show that the command works, but are too small to quote.</param>
/// <param name="Folder">For results and scratch files. It exists.</param>
internal sealed record Settings(int? Trials, string Only, bool Quick, string Folder)
{
    public int TrialsOr(int usual) => Trials ?? (Quick ? Math.Max(usual / 20, 1) : usual);

    public bool Includes(string name) => name.Contains(Only, StringComparison.OrdinalIgnoreCase);
}

/// <summary>A named measurement. List it in Program.cs.</summary>
internal abstract class Benchmark(string name, string description)
{
    public Command ToCommand()
    {
        var trials = new Option<int?>("--trials") { Description = "The number of simulated tables for each system." };
        var only = new Option<string>("--only")
        {
            Description = "Run the cases whose names contain this.",
            DefaultValueFactory = _ => "",
        };
        var quick = new Option<bool>("--quick") { Description = "Run at small size, to try the command." };
        var folder = new Option<string>("--out")
        {
            Description = "The folder for results.",
            DefaultValueFactory = _ => "artifacts/benchmarks",
        };
        var command = new Command(name, description) { trials, only, quick, folder };
        command.SetAction(parsed =>
        {
            var settings = new Settings(
                parsed.GetValue(trials),
                parsed.GetRequiredValue(only),
                parsed.GetValue(quick),
                Directory.CreateDirectory(parsed.GetRequiredValue(folder)).FullName
            );
            var markdown = Run(settings);
            File.WriteAllText(Path.Combine(settings.Folder, $"{name}.md"), markdown);
            Console.Write(markdown);
        });
        return command;
    }

    /// <summary>Measures, telling standard error how far it is, and returns Markdown.</summary>
    protected abstract string Run(Settings settings);
}
