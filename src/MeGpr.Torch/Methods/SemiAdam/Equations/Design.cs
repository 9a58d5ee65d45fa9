using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>What a block of rows says. The first three are the side that the conditional objective conditions on.</summary>
internal enum RowKind
{
    Constraint,
    Known,
    Jump,
    Data,
    Prior,
}

/// <summary>Rows that observe one residual to be zero, up to noise.</summary>
/// <param name="Kind">What they say.</param>
/// <param name="Index">The constraint, state, channel or parameter.</param>
/// <param name="Residual">A data row's measurement is the input after the model's own.</param>
/// <param name="FirstSite">Where their times begin among the sites.</param>
/// <param name="Count">The number of their sites. Constraints draw their rows from all of the grid.</param>
internal sealed record RowBlock(RowKind Kind, int Index, Linearisable Residual, int FirstSite, int Count)
{
    public bool IsLeading => Kind < RowKind.Data;
}

/// <summary>What the trials of a batch share: the model in latent form, the times, and the layout of the rows.</summary>
internal sealed class Design
{
    // Four sites to each of the usual constraint points, so that a draw has a choice.
    private const int SmallestGrid = 1024;
    private const int SmallestCoarseGrid = 160;

    private readonly List<RowBlock> blocks = [];
    private readonly Problem first;

    public Design(Problem problem, SemiAdamOptions options, int? resolution = null)
    {
        (first, Options) = (problem, options);
        Form = Support.ChooseForm(problem, options);
        Choices = new(options, [.. Form.Latents.Select(state => Model.States[state].Name)]);
        Timeline = new(problem, resolution ?? Math.Max(SmallestGrid, 4 * (options.ConstraintPoints ?? 0)));
        blocks.AddRange(
            Form.Constraints.Select(
                (each, index) => new RowBlock(RowKind.Constraint, index, Compile(each.Residual), 0, Timeline.Grid)
            )
        );
        foreach (var known in Model.KnownValues)
        {
            Add(RowKind.Known, known.State, Form.InLatents(Expr.State(known.State) - known.Value), e =>
                [Timeline.SiteAt(e, known.Time)]
            );
        }

        AddJumps();
        foreach (var (index, channel) in Channels.Index())
        {
            Add(
                RowKind.Data,
                index,
                Form.InLatents(((LeastSquaresFamily)channel.Family).Residual(Measurement, channel.Value)),
                e => problem.Experiments[e].Series[index].Times.Select(time => Timeline.SiteAt(e, time))
            );
        }

        foreach (var (index, parameter) in Model.Parameters.Index().Where(each => each.Item.Prior is not null))
        {
            Add(RowKind.Prior, index, parameter.Prior!.Residual(Expr.Parameter(index))!, e =>
                parameter.PerExperiment || e == 0 ? [Timeline[e, 0]] : []
            );
        }
    }

    public Model Model => first.Model;

    public SemiAdamOptions Options { get; }

    public IReadOnlyList<Channel> Channels => first.Channels;

    public IReadOnlyList<NoiseGroup> NoiseGroups => first.NoiseGroups;

    public ParameterLayout Layout => first.Layout;

    public LatentForm Form { get; }

    public Timeline Timeline { get; }

    public HyperparameterChoices Choices { get; }

    /// <summary>In the order of <see cref="RowKind"/>.</summary>
    public IReadOnlyList<RowBlock> Blocks => blocks;

    /// <summary>The same on a grid that is only as fine as the data, for the many paths of a start, which draws no points.</summary>
    public Design Coarse =>
        field ??= new(
            first,
            Options,
            Math.Clamp(2 * Channels.Select((_, channel) => DataOf(channel).Count).Max(), SmallestCoarseGrid, Timeline.Resolution)
        );

    /// <summary>Each state, in the latents.</summary>
    public Linearisable[] States => field ??= [.. Model.States.Select((_, state) => Compile(Form.InLatents(Expr.State(state))))];

    /// <summary>What each channel measures, likewise.</summary>
    public Linearisable[] Measured => field ??= [.. Channels.Select(channel => Compile(Form.InLatents(channel.Value)))];

    public int Experiments => Timeline.Experiments;

    public int Sites => Timeline.Count;

    public int Latents => Form.Latents.Count;

    /// <summary>The entries of the <see cref="Layout"/>.</summary>
    public int Parameters => Layout.Count;

    /// <summary>The amplitude and the kernel's own.</summary>
    public int HyperparametersPerLatent => 1 + Options.Kernel.Hyperparameters.Count;

    /// <summary>The packed vector holds the parameters, the log noise sds from here, and then each latent's hyperparameters.</summary>
    public int NoiseAt => Parameters;

    public int Packed => KernelAt(Latents);

    public bool IsLinear => blocks.TrueForAll(block => block.Residual.IsLinear);

    private Expr Measurement => Expr.Input(Model.Inputs.Count);

    /// <summary>Whether a problem has this one's model, columns and times.</summary>
    public bool Suits(Problem problem) =>
        problem.Model == Model
        && problem.Channels.Select(channel => channel.Name).SequenceEqual(Channels.Select(channel => channel.Name))
        && problem.Experiments.Count == Experiments
        && problem.Experiments.Zip(first.Experiments, HaveSameTimes).All(same => same);

    public int KernelAt(int latent) => NoiseAt + NoiseGroups.Count + latent * HyperparametersPerLatent;

    /// <summary>The rows of the longest experiment.</summary>
    public long Rows(int constraintPoints) =>
        (long)Enumerable.Range(0, Experiments).Max(e => Timeline.PointsIn(e, constraintPoints)) * Latents
        + blocks.Where(block => block.Kind != RowKind.Constraint).Sum(block => block.Count);

    public Linearisable Compile(Expr inLatents) => new(inLatents, Model.Parameters.Count);

    public RowBlock DataOf(int channel) => blocks.Find(block => block.Kind == RowKind.Data && block.Index == channel)!;

    /// <summary>Whether a channel's values come with their sds.</summary>
    public bool HasOwnSds(int channel) => first.Noise.SlotOfChannel[channel] == NoiseGroups.Count;

    /// <summary>The channel that measures a latent itself, or −1.</summary>
    public int ChannelOf(int latent) => first.ChannelOfState[Form.Latents[latent]];

    private static bool HaveSameTimes(Experiment a, Experiment b) =>
        Timeline.EdgesOf(a).SequenceEqual(Timeline.EdgesOf(b))
        && a.Series.Zip(b.Series)
            .All(pair =>
                pair.First.Times.SequenceEqual(pair.Second.Times) && (pair.First.Sds is null) == (pair.Second.Sds is null)
            );

    /// <summary>
    /// Each piece has processes of its own, and rows that say what each state becomes tie them together. The sites before
    /// the breaks are followed by as many after them, whose variables are numbered on from <see cref="LatentForm.Variables"/>.
    /// </summary>
    private void AddJumps()
    {
        for (var state = 0; state < Model.States.Count; state++)
        {
            var unchanged = Expr.State(state);
            var after = Form.InLatents(unchanged)
                .Rewrite(node => node.Op == Op.State ? Expr.State(node.Index + Form.Variables) : null);
            var newValues = Model.Jumps.Where(jump => jump.State == state).ToDictionary(jump => jump.Time, jump => jump.NewValue);
            var breaks =
                from experiment in Timeline.Pieces.Index()
                from piece in experiment.Item.Index().Skip(1)
                group (
                    Experiment: experiment.Index,
                    After: new Site(piece.Item.Start, piece.Index)
                ) by newValues.GetValueOrDefault(piece.Item.Start, unchanged);
            foreach (var alike in breaks)
            {
                var sites = alike.ToLookup(each => each.Experiment, each => each.After);
                Add(RowKind.Jump, state, after - Form.InLatents(alike.Key), e =>
                    sites[e].Select(site => site with { Piece = site.Piece - 1 })
                );
                Timeline.Add(e => sites[e]);
            }
        }
    }

    private void Add(RowKind kind, int index, Expr inLatents, Func<int, IEnumerable<Site>> sitesOf)
    {
        var (firstSite, count) = Timeline.Add(sitesOf);
        blocks.Add(new(kind, index, Compile(inLatents), firstSite, count));
    }
}
