namespace MeGpr.Torch.Noise;

/// <summary>A prior as a model spells it.</summary>
internal sealed record PriorKind(string Name, string[] Arguments, Func<double[], Prior> Make)
{
    public static IReadOnlyList<PriorKind> All { get; } =
    [
        new("normal", ["mean", "sd"], x => new NormalPrior(x[0], x[1])),
        new("lognormal", ["meanlog", "sdlog"], x => new LogScalePrior(new NormalPrior(x[0], x[1]))),
        new("uniform", ["low", "high"], x => new UniformPrior(x[0], x[1])),
        new("loguniform", ["low", "high"], x => LogScalePrior.Uniform(x[0], x[1])),
        new("laplace", ["centre", "scale"], x => new LaplacePrior(x[0], x[1])),
        new("loglaplace", ["centrelog", "scalelog"], x => new LogScalePrior(new LaplacePrior(x[0], x[1]))),
        new("cauchy", ["centre", "scale"], x => new StudentPrior(1, x[0], x[1])),
        new("student", ["df", "centre", "scale"], x => new StudentPrior(x[0], x[1], x[2])),
        new("exponential", ["rate"], x => new GammaPrior(1, x[0])),
        new("gamma", ["shape", "rate"], x => new GammaPrior(x[0], x[1])),
        new("beta", ["a", "b"], x => new BetaPrior(x[0], x[1])),
        new("rayleigh", ["scale"], x => new RayleighPrior(x[0])),
    ];

    public string Usage => $"{Name}({string.Join(", ", Arguments)})";
}
