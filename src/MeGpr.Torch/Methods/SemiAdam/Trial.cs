using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// The state of one start of one fit between rounds, in plain arrays. Rounds gather like trials into batches, and a
/// trial's course does not depend on which others it runs beside.
/// </summary>
internal sealed class Trial
{
    private const double TinyNoise = 1e-4;

    public Trial(Design design, Problem problem, long seed)
    {
        (Design, Problem, Seed, Random) = (design, problem, seed, new(Mix(seed)));
        (Packed, SiteValues) = (new double[design.Packed], ValuesAtSites());
        (Centres, Scales, Rates) = (new double[design.Latents], new double[design.Latents], new double[design.Latents]);
        Path = FixedPath = [];
    }

    public Design Design { get; private set; }

    public Problem Problem { get; }

    public long Seed { get; }

    public double Span => Design.Timeline.Span;

    /// <summary>Draws are made on the processor, so that they are the same on every device.</summary>
    public Random Random { get; private set; }

    /// <summary>For each site of each experiment: the log of its own sd, the inputs, and the measurement.</summary>
    public double[] SiteValues { get; private set; }

    /// <summary>Parameters, log noise sds and hyperparameters, as <see cref="Design.NoiseAt"/> describes.</summary>
    public double[] Packed { get; set; }

    /// <summary>The parameter that a profile holds, or −1.</summary>
    public int Held { get; set; } = -1;

    /// <summary>A latent state is its centre plus its scale times the process, whose time runs from 0 to 1.</summary>
    public double[] Centres { get; }

    public double[] Scales { get; private set; }

    /// <summary>The usual size of each constraint's highest derivative.</summary>
    public double[] Rates { get; private set; }

    /// <summary>Rough sizes, in the data's units.</summary>
    public double[] ParameterSizes { get; set; } = [];

    public double[] StateSizes { get; set; } = [];

    public DataScales? DataScales { get; set; }

    /// <summary>The plain Gaussian process of each channel.</summary>
    public PlainFit[] Smooths { get; set; } = [];

    /// <summary>The trial as it stood with those processes for its latents, and their means for its path.</summary>
    public Trial? Plain { get; set; }

    /// <summary>The best estimate of each variable at each site of each experiment, in the data's units. It is replaced, never changed.</summary>
    public double[] Path { get; set; }

    /// <summary>Where the rows are linearised, likewise.</summary>
    public double[] FixedPath { get; set; }

    /// <summary>The sd of each constraint, σ_v.</summary>
    public double[] Slack { get; set; } = [];

    /// <summary>The sd of a known value or a jump as a share of its state's size.</summary>
    public double KnownShare { get; set; }

    /// <summary>The sines of each latent; none if they cannot serve the kernel.</summary>
    public SineBasis[] Sines { get; set; } = [];

    /// <summary>Otherwise the inducing points of each latent; neither for the dense form.</summary>
    public int[] Ranks { get; set; } = [];

    /// <summary>The half-waves in the longest piece that each latent's kernel can hold, whichever form it takes.</summary>
    public double[] Resolutions { get; set; } = [];

    /// <summary>Whether no basis is faithful to the kernel.</summary>
    public bool IsRough { get; set; }

    /// <summary>In the longest piece.</summary>
    public int ConstraintPoints { get; set; }

    public int Steps { get; set; }

    /// <summary>What the last survey found.</summary>
    public Survey? Survey { get; set; }

    /// <summary>How the last round of Adam ended.</summary>
    public RoundOutcome Outcome { get; set; }

    /// <summary>How far it moved the parameters, in standard errors.</summary>
    public double LastMove { get; set; } = double.PositiveInfinity;

    /// <summary>The parameters' standard errors at the last survey, each limited to about half its size.</summary>
    public double[] StandardErrors { get; set; } = [];

    /// <summary>The rounds that broke down. Each halves the steps of those that follow.</summary>
    public int Breakdowns { get; set; }

    /// <summary>Whether a factorisation has failed, so that later ones are checked on the host and retried with jitter.</summary>
    public bool NeedsJitter { get; set; }

    public string? Failure { get; set; }

    /// <summary>Whether that failure is only that the steps ran out.</summary>
    public bool IsOutOfSteps { get; private set; }

    /// <summary>The basis functions of all latents in one piece; 0 for the dense form.</summary>
    public int Rank => Sines.Sum(basis => basis.Count) + Ranks.Sum();

    /// <summary>Each state with a known number other than zero for its value, and that as a share of the state's size.</summary>
    public IEnumerable<(int State, double Share)> KnownSizes =>
        Design
            .Model.KnownValues.Where(known => known.Value is { IsConstant: true, IsZero: false })
            .Select(known => (known.State, Math.Abs(known.Value.Value) / StateSizes[known.State]));

    /// <summary>A trial that goes on from here by itself, with the draws that belong to its number.</summary>
    public Trial Fork(int number = 0)
    {
        var fork = (Trial)MemberwiseClone();
        (fork.Packed, fork.Scales, fork.Rates, fork.StateSizes) = ([.. Packed], [.. Scales], [.. Rates], [.. StateSizes]);
        fork.Random = new(Mix(Seed) ^ Mix(number));
        return fork;
    }

    /// <summary>Moves it to another grid, on which it has no path yet.</summary>
    public Trial MoveTo(Design design)
    {
        (Design, Path) = (design, []);
        SiteValues = ValuesAtSites();
        return this;
    }

    public void RunOutOfSteps() =>
        (IsOutOfSteps, Failure) = (
            true,
            FormattableString.Invariant($"Adam was still moving after {Steps} steps. ")
                + "Allow more steps, give the parameters bounds or a start, or use the default method, gauss-newton."
        );

    /// <summary>Notes a round that broke down. True if it is the first, which jitter may cure.</summary>
    public bool TakeUpJitter() => !NeedsJitter && (NeedsJitter = true);

    public void BreakDown() =>
        Failure =
            "The likelihood could not be evaluated near the best parameters found. "
            + "Give them bounds or a start, or use the default method, gauss-newton.";

    /// <summary>What a derivative of the process is multiplied by to give the state's.</summary>
    public double Unit(int latent, int order) => Scales[latent] / Math.Pow(Span, order);

    public double[] Hyperparameters(int latent) => Packed[Design.KernelAt(latent)..Design.KernelAt(latent + 1)];

    /// <summary>The size of a channel on the scale of its noise.</summary>
    public double Signal(int channel) => Design.Channels[channel].Family.IsRelative ? 1 : Smooths[channel].Scale;

    public IEnumerable<int> ChannelsIn(int group) =>
        Enumerable.Range(0, Design.Channels.Count).Where(channel => Design.Channels[channel].NoiseGroup == group);

    public double NoiseFloor(int group) => TinyNoise * ChannelsIn(group).Select(Signal).DefaultIfEmpty(1).Min();

    /// <summary>The number of values from which a group's sd is estimated; 0 if it is not.</summary>
    public int ValuesIn(int group) => Problem.Noise.IsEstimated(group) ? Problem.Noise.Counts[group] : 0;

    /// <summary>Where a variable at a site lies in a path.</summary>
    public int At(int experiment, int site, int variable) =>
        (experiment * Design.Sites + site) * Design.Form.Variables + variable;

    /// <summary>The rms of one variable over the grids.</summary>
    public double PathSize(int variable)
    {
        var (squares, count) = (0.0, 0);
        for (var experiment = 0; experiment < Design.Experiments; experiment++)
        {
            var (first, stride, sites) = (At(experiment, 0, variable), Design.Form.Variables, Design.Timeline.GridOf(experiment));
            for (var site = 0; site < sites; site++, count++)
            {
                squares += Path[first + site * stride] * Path[first + site * stride];
            }
        }

        return Math.Sqrt(squares / count);
    }

    /// <summary>Seeds that are close, or differ only in high bits, give unrelated draws.</summary>
    private static int Mix(long seed) => (int)(RandomSource.Mix(unchecked((ulong)seed + 0x9e3779b97f4a7c15)) >> 33);

    private double[] ValuesAtSites()
    {
        var (timeline, width) = (Design.Timeline, Design.Model.Inputs.Count + 2);
        var values = new double[Design.Experiments * Design.Sites * width];
        foreach (var (e, run) in Problem.Experiments.Index())
        {
            Span<double> Row(int site) => values.AsSpan((e * Design.Sites + site) * width, width);
            for (var site = 0; site < Design.Sites; site++)
            {
                run.Protocol.InputsAt(timeline.InputTime(e, timeline[e, site])).CopyTo(Row(site)[1..]);
                Row(site)[^1] = 1;
            }

            foreach (var (channel, series) in run.Series.Index())
            {
                for (int row = 0, site = Design.DataOf(channel).FirstSite; row < series.Times.Length; row++, site++)
                {
                    (Row(site)[0], Row(site)[^1]) = (Math.Log(series.Sds?[row] ?? 1), series.Values[row]);
                }
            }
        }

        return values;
    }
}
