using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Times at which expressions can be evaluated. Each tensor is (members, n).</summary>
/// <param name="Points">The times, as the processes see them.</param>
/// <param name="Time">The same in the data's unit.</param>
/// <param name="Inputs">The model's inputs there, and then the measurement.</param>
internal sealed record Place(Points Points, Tensor Time, IReadOnlyList<Tensor> Inputs)
{
    /// <summary>1, or 0 where a member is only padded to the length of the others.</summary>
    public Tensor? IsUsed { get; init; }

    /// <summary>Of a measurement that has an sd of its own.</summary>
    public Tensor? LogSd { get; init; }

    /// <summary>The other side of a jump.</summary>
    public Points? After { get; init; }

    /// <summary>The variables there, out of a path (members, sites, variables).</summary>
    public Tensor[] On(Tensor path) => [.. Points.Take!(path).unbind(2), .. After?.Take!(path).unbind(2) ?? []];
}

/// <summary>The sites of a batch's members, on its device. The starts of one table share its values.</summary>
internal sealed class SiteTable
{
    private readonly Timeline timeline;
    private readonly Device device;
    private readonly int members;
    private readonly Tensor times;
    private readonly Tensor? pieces;
    private readonly Tensor values;
    private readonly Tensor[] offsets;

    public SiteTable(IReadOnlyList<Trial> trials, Device device)
    {
        (timeline, this.device) = (trials[0].Design.Timeline, device);
        var (experiments, count) = (timeline.Experiments, timeline.Count);
        members = trials.Count * experiments;
        times = Float64.From(timeline.Table, device).view(experiments * count, -1);
        UnitTimes = times.select(1, 0).contiguous().view(experiments, count);
        pieces =
            timeline.MostPieces == 1
                ? null
                : Float64.Identity(timeline.MostPieces, device).index_select(0, times.select(1, 3).to_type(ScalarType.Int64));
        List<double[]> tables = [.. trials.Select(trial => trial.SiteValues).Distinct()];
        values = Float64.FromRows(tables, device).view(tables.Count * experiments * count, -1);

        // Where each member's sites begin among the design's, among the tables' and among a path's.
        offsets = Float64
            .Indices(
                [
                    .. from trial in trials.Index()
                    from e in Enumerable.Range(0, experiments)
                    from block in new[] { 0, tables.IndexOf(trial.Item.SiteValues), trial.Index }
                    select ((long)block * experiments + e) * count,
                ],
                device,
                members,
                3
            )
            .split(1, 1);
        All = PointsAt(Steps(0, count), path => path);
    }

    /// <summary>(experiments, sites).</summary>
    public Tensor UnitTimes { get; }

    public Points All { get; }

    public Place Range(int first, int count) => PlaceAt(Steps(first, count), path => path.narrow(1, first, count));

    /// <summary>Each member's own sites, of which one may have fewer than another.</summary>
    public Place Choose(IReadOnlyList<int[]> sites)
    {
        var most = sites.Max(each => each.Length);
        var (chosen, isUsed) = (new long[members * most], new double[members * most]);
        for (var member = 0; member < members; member++)
        {
            for (var i = 0; i < sites[member].Length; i++)
            {
                (chosen[member * most + i], isUsed[member * most + i]) = (sites[member][i], 1);
            }
        }

        var index = Float64.Indices(chosen, device, members, most);
        var inPaths = index.PlusIndices(offsets[2]).flatten();
        return PlaceAt(index, path => path.flatten(0, 1).index_select(0, inPaths).view(members, most, -1)) with
        {
            IsUsed = Float64.From(isUsed, device, members, most),
        };
    }

    private Tensor Steps(int first, int count) =>
        Float64.Indices([.. Enumerable.Range(first, count).Select(site => (long)site)], device, 1, count);

    private Tensor Rows(Tensor table, Tensor sites) =>
        table.gather(0, sites.view(-1, 1).expand(-1, table.shape[1])).view(members, sites.shape[1], -1);

    private Points PointsAt(Tensor index, Func<Tensor, Tensor> take)
    {
        var sites = index.PlusIndices(offsets[0]);
        return new(Rows(UnitTimes.view(-1, 1), sites).squeeze(2))
        {
            Take = take,
            Sites = sites,
            Pieces = pieces is null ? null : Rows(pieces, sites),
        };
    }

    private Place PlaceAt(Tensor index, Func<Tensor, Tensor> take)
    {
        var points = PointsAt(index, take);
        Tensor[] shared = Columns(Rows(times, points.Sites!)),
            own = Columns(Rows(values, index.PlusIndices(offsets[1])));
        return new(points, shared[1], own[1..]) { IsUsed = shared[2], LogSd = own[0] };

        static Tensor[] Columns(Tensor rows) => rows.permute(2, 0, 1).contiguous().unbind(0);
    }
}
