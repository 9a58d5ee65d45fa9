using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>What a block of rows says. The first two are the side that the conditional objective conditions on.</summary>
internal enum RowKind
{
    Constraint,
    Known,
    Data,
    Prior,
}

/// <summary>Rows that observe one residual to be zero, up to noise.</summary>
/// <param name="Kind">What they say.</param>
/// <param name="Index">The constraint, known value, channel or parameter.</param>
/// <param name="Residual">A data row's measurement is the input after the model's own.</param>
/// <param name="FirstSite">Where their times begin among the sites.</param>
/// <param name="Count">The number of their sites. Constraints draw their rows from all of the grid.</param>
internal sealed record RowBlock(RowKind Kind, int Index, Linearisable Residual, int FirstSite, int Count);

/// <summary>
/// What the trials of a batch share: the model in latent form and the layout of the rows. The sites are all the times
/// that a fit uses: a fine grid from which constraint points are drawn, the times of known values, and the data's.
/// </summary>
internal sealed class Design
{
    private const int SmallestGrid = 1024;

    // Below this share of the measurement the logarithm goes on as its tangent, so that a path under zero is pulled back.

    private readonly List<RowBlock> blocks = [];

    public Design(Problem problem, SemiAdamOptions options)
    {
        Support.RequireFeatures(problem);
        (Model, Options, Channels, NoiseGroups) = (problem.Model, options, problem.Channels, problem.NoiseGroups);
        Form = Support.ChooseForm(problem, options);
        Sites = Grid = Math.Max(SmallestGrid, 4 * Math.Min(options.ConstraintPoints ?? 0, 1 << 24));
        blocks.AddRange(
            Form.Constraints.Select((each, index) => new RowBlock(RowKind.Constraint, index, Compile(each.Residual), 0, Grid))
        );
        foreach (var (index, known) in Model.KnownValues.Index())
        {
            Add(RowKind.Known, index, Expr.State(known.State) - known.Value, 1);
        }

        foreach (var (index, channel) in Channels.Index())
        {
            Add(
                RowKind.Data,
                index,
                channel.Family.Residual(Expr.Input(Model.Inputs.Count), channel.Value),
                problem.Experiments[0].Series[index].Times.Length
            );
        }

        foreach (var (index, parameter) in Model.Parameters.Index().Where(each => each.Item.Prior is not null))
        {
            Add(RowKind.Prior, index, parameter.Prior!.Residual(Expr.Parameter(index)), 1);
        }
    }

    public Model Model { get; }

    public SemiAdamOptions Options { get; }

    public IReadOnlyList<Channel> Channels { get; }

    public IReadOnlyList<NoiseGroup> NoiseGroups { get; }

    public LatentForm Form { get; }

    /// <summary>In the order of <see cref="RowKind"/>.</summary>
    public IReadOnlyList<RowBlock> Blocks => blocks;

    public int Grid { get; }

    public int Sites { get; private set; }

    public int Latents => Form.Latents.Count;

    public int Parameters => Model.Parameters.Count;

    /// <summary>The amplitude and the kernel's own.</summary>
    public int HyperparametersPerLatent => 1 + Options.Kernel.Hyperparameters.Count;

    /// <summary>The packed vector holds the parameters, the log noise sds from here, and then each latent's hyperparameters.</summary>
    public int NoiseAt => Parameters;

    public int Packed => KernelAt(Latents);

    public bool IsLinear => blocks.TrueForAll(block => block.Residual.IsLinear);

    /// <summary>Equal for problems of one model that can share a design.</summary>
    public static string ShapeOf(Problem problem) =>
        string.Join(
            '\n',
            problem.Experiments.SelectMany(run =>
                problem.Channels.Zip(run.Series, (channel, series) => (channel.Name, series.Times.Length, series.Sds is null))
            )
        );

    public int KernelAt(int latent) => NoiseAt + NoiseGroups.Count + latent * HyperparametersPerLatent;

    public long Rows(int constraintPoints) => (long)constraintPoints * Latents + Sites - Grid;

    public Linearisable Compile(Expr inLatents) => new(inLatents, Parameters);

    /// <summary>The channel that measures a latent itself, or −1.</summary>
    public int ChannelOf(int latent) =>
        Channels.ToList().FindIndex(channel => channel.Value.IsSameVariable(Expr.State(Form.Latents[latent])));

    private void Add(RowKind kind, int index, Expr residual, int count)
    {
        blocks.Add(new(kind, index, Compile(Form.InLatents(residual)), Sites, count));
        Sites += count;
    }
}
