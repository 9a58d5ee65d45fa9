using System.CommandLine;
using MeGpr.Benchmarks;

Benchmark[] benchmarks =
[
    new Efficiency(),
    new Recovery(),
    new AlgebraPaths(),
    new BandCoverage(),
    new PeerComparison(),
    new Scaling(),
    new TrialMemory(),
    new StartUp(),
    new OwnFits(),
];

var root = new RootCommand("Measures MeGpr.Torch. Each command prints Markdown, and saves it under --out.");
foreach (var benchmark in benchmarks)
{
    root.Add(benchmark.ToCommand());
}

return root.Parse(args).Invoke();
