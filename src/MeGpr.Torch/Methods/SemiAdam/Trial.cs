using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// The state of one fit between rounds, in plain arrays. Rounds gather like trials into batches, so a trial's course
/// does not depend on which others it runs beside.
/// </summary>
internal sealed class Trial
{
    private const double TinyNoise = 1e-4;

    public Trial(Design design, Problem problem, long seed)
    {
        (Design, Problem, Seed, Random) = (design, problem, seed, new(Mix(seed)));
        SiteTimes =
        [
            .. Enumerable.Range(0, design.Grid).Select(i => Run.Start + Span * i / (design.Grid - 1)),
            .. design.Model.KnownValues.Select(known => known.Time),
            .. Run.Series.SelectMany(series => series.Times),
            .. design.Blocks.Where(block => block.Kind == RowKind.Prior).Select(_ => Run.Start),
        ];
        Packed = new double[design.Packed];
        (Centres, Scales, Rates) = (new double[design.Latents], new double[design.Latents], new double[design.Latents]);
        Path = FixedPath = new double[design.Sites * design.Form.Variables];
    }

    public Design Design { get; }

    public Problem Problem { get; }

    public long Seed { get; }

    public Experiment Run => Problem.Experiments[0];

    public double Span => Run.End - Run.Start;

    /// <summary>Draws are made on the processor, so that they are the same on every device.</summary>
    public Random Random { get; }

    public double[] SiteTimes { get; }

    /// <summary>Parameters, log noise sds and hyperparameters, as <see cref="Design.NoiseAt"/> describes.</summary>
    public double[] Packed { get; set; }

    /// <summary>A latent state is its centre plus its scale times the process, whose time runs from 0 to 1.</summary>
    public double[] Centres { get; }

    public double[] Scales { get; }

    /// <summary>The usual size of each constraint's highest derivative.</summary>
    public double[] Rates { get; }

    /// <summary>Rough sizes, in the data's units.</summary>
    public double[] ParameterSizes { get; set; } = [];

    public double[] StateSizes { get; set; } = [];

    /// <summary>The plain Gaussian process of each channel.</summary>
    public PlainFit[] Smooths { get; set; } = [];

    /// <summary>The best estimate of each variable at each site, site by site, in the data's units.</summary>
    public double[] Path { get; set; }

    /// <summary>Where the rows are linearised, likewise.</summary>
    public double[] FixedPath { get; set; }

    /// <summary>The sd of each constraint, σ_v.</summary>
    public double[] Slack { get; set; } = [];

    /// <summary>The sd of a known value as a share of its state's size.</summary>
    public double KnownShare { get; set; }

    /// <summary>The inducing points of each latent; none for the dense form.</summary>
    public int[] Ranks { get; set; } = [];

    public int ConstraintPoints { get; set; } = Tuning.FewestConstraintPoints;

    public int Steps { get; set; }

    /// <summary>How the last round ended.</summary>
    public RoundOutcome Outcome { get; set; }

    /// <summary>How far the last round moved the parameters, in standard errors.</summary>
    public double LastMove { get; set; } = double.PositiveInfinity;

    /// <summary>The parameters' standard errors at the start of the last round, each limited to about half its size.</summary>
    public double[] StandardErrors { get; set; } = [];

    /// <summary>The rounds that broke down. Each halves the steps of those that follow.</summary>
    public int Breakdowns { get; set; }

    /// <summary>The rms of each constraint along the path, at points that the fit has not seen.</summary>
    public double[] Misfits { get; set; } = [];

    /// <summary>The rms distance between the path and the fixed points at the constraint points, as a share of the latent's size; 0 for linear equations.</summary>
    public double Stray { get; set; }

    public string? Failure { get; set; }

    /// <summary>Each state with a known number other than zero for its value, and that as a share of the state's size.</summary>
    public IEnumerable<(int State, double Share)> KnownSizes =>
        Design
            .Model.KnownValues.Where(known => known.Value is { IsConstant: true, IsZero: false })
            .Select(known => (known.State, Math.Abs(known.Value.Value) / StateSizes[known.State]));

    public double ToUnit(double time) => (time - Run.Start) / Span;

    /// <summary>What a derivative of the process is multiplied by to give the state's.</summary>
    public double Unit(int latent, int order) => Scales[latent] / Math.Pow(Span, order);

    public double[] Hyperparameters(int latent) => Packed[Design.KernelAt(latent)..Design.KernelAt(latent + 1)];

    /// <summary>The size of a channel on the scale of its noise.</summary>
    public double Signal(int channel) => Design.Channels[channel].Family.IsRelative ? 1 : Smooths[channel].Scale;

    public IEnumerable<int> ChannelsIn(int group) =>
        Enumerable.Range(0, Design.Channels.Count).Where(channel => Design.Channels[channel].NoiseGroup == group);

    public double NoiseFloor(int group) => TinyNoise * ChannelsIn(group).Select(Signal).DefaultIfEmpty(1).Min();

    /// <summary>The number of values from which a group's sd is estimated; 0 if it is not.</summary>
    public int ValuesIn(int group) =>
        Design.NoiseGroups[group].FixedSd is not null
            ? 0
            : ChannelsIn(group)
                .Select(channel => Run.Series[channel])
                .Sum(series => series.Sds is null ? series.Times.Length : 0);

    /// <summary>The rms of one variable over the grid, about a centre.</summary>
    public double PathSize(int variable, double centre = 0) =>
        Math.Sqrt(
            Enumerable.Range(0, Design.Grid).Average(site => Math.Pow(Path[site * Design.Form.Variables + variable] - centre, 2))
        );

    /// <summary>Seeds that are close, or differ only in high bits, give unrelated draws.</summary>
    private static int Mix(long seed) => (int)(RandomSource.Mix(unchecked((ulong)seed + 0x9e3779b97f4a7c15)) >> 33);
}
