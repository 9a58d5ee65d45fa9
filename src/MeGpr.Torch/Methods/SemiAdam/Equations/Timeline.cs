using System.Collections.Concurrent;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>A stretch of an experiment between jumps, on which the path is smooth, with its part of the grid.</summary>
internal sealed record Piece(double Start, double End, int FirstSite, int Sites);

/// <summary>A time that a fit uses. One that is not used pads an experiment to the length of the others.</summary>
internal readonly record struct Site(double Time, int Piece, bool IsUsed = true);

/// <summary>
/// All the times that a fit uses, as many for each experiment: a fine grid from which constraint points are drawn, and
/// then the times of each block of rows. A process's time runs from 0 in each piece, and reaches 1 in the longest.
/// </summary>
internal sealed class Timeline
{
    // A short piece still needs its ends and a few points between to hold its path to the equations.
    private const int FewestPointsInPiece = 12;

    private readonly List<Site>[] sites;
    private readonly ConcurrentDictionary<(int, int), int[]> even = [];

    public Timeline(Problem problem, int resolution)
    {
        double[][] edges = [.. problem.Experiments.Select(EdgesOf)];
        Span = edges.Max(each => each.Zip(each.Skip(1), (start, end) => end - start).Max());
        (Resolution, sites) = (resolution, [.. edges.Select(_ => new List<Site>())]);
        Pieces = [.. edges.Zip(sites, Lay)];
        MostPieces = Pieces.Max(pieces => pieces.Length);
        Grid = Pad();
    }

    /// <summary>By experiment.</summary>
    public Piece[][] Pieces { get; }

    public int MostPieces { get; }

    /// <summary>The length of the longest piece.</summary>
    public double Span { get; }

    /// <summary>The grid's sites in the longest piece.</summary>
    public int Resolution { get; }

    /// <summary>The grid's sites in an experiment.</summary>
    public int Grid { get; }

    /// <summary>All sites in an experiment.</summary>
    public int Count => sites[0].Count;

    public int Experiments => sites.Length;

    /// <summary>For each site of each experiment: its process's time, its own, 1 if it is used, and its piece. Read it once all are added.</summary>
    public double[] Table =>
        field ??= [
            .. sites.SelectMany(
                (each, experiment) =>
                    each.SelectMany(site => new[] { ToUnit(experiment, site), site.Time, site.IsUsed ? 1 : 0, site.Piece })
            ),
        ];

    public Site this[int experiment, int site] => sites[experiment][site];

    /// <summary>The start, the jumps of the model and the steps of its inputs, and the end. A mere corner is left to the kernel.</summary>
    public static double[] EdgesOf(Experiment run) =>
        [
            run.Start,
            .. run
                .Protocol.Breaks.Where(each =>
                    each.Time >= run.Start
                    && each.Time < run.End
                    && (each.Jump is not null || run.Protocol.Inputs.Any(input => input.Times.AsSpan().Count(each.Time) > 1))
                )
                .Select(each => each.Time),
            run.End,
        ];

    /// <summary>A time in the first piece that reaches it, since a measurement at a jump comes before the jump.</summary>
    public Site SiteAt(int experiment, double time) =>
        new(
            time,
            Array.FindIndex(Pieces[experiment], piece => time <= piece.End) is >= 0 and var found
                ? found
                : Pieces[experiment].Length - 1
        );

    public double ToUnit(int experiment, Site site) => (site.Time - Pieces[experiment][site.Piece].Start) / Span;

    /// <summary>The time at which to read inputs, which is just after a step for the first site of a later piece.</summary>
    public double InputTime(int experiment, Site site) =>
        site.Piece > 0 && site.Time == Pieces[experiment][site.Piece].Start ? Math.BitIncrement(site.Time) : site.Time;

    /// <summary>Adds each experiment's sites, and says where they lie.</summary>
    public (int First, int Count) Add(Func<int, IEnumerable<Site>> sitesOf)
    {
        var first = Count;
        for (var experiment = 0; experiment < Experiments; experiment++)
        {
            sites[experiment].AddRange(sitesOf(experiment));
        }

        return (first, Pad() - first);
    }

    /// <summary>
    /// Grid sites at a density of so many to the longest piece: each piece's ends, and one from each of equal parts between
    /// them, where a draw from 0 to 1 puts it. Independent draws would leave gaps through which the path escapes the equation.
    /// </summary>
    public int[] Spread(int experiment, int density, Func<double> draw)
    {
        var chosen = new List<int>();
        foreach (var piece in Pieces[experiment])
        {
            var count = Math.Max(2, ShareOf(density, piece.End - piece.Start));
            for (var part = 0; part < count; part++)
            {
                var place = part == 0 || part == count - 1 ? part : part - 0.5 + draw();
                chosen.Add(piece.FirstSite + (int)Math.Round(place * (piece.Sites - 1) / (count - 1)));
            }
        }

        return [.. chosen];
    }

    /// <summary>The same with each point in the middle of its part.</summary>
    public int[] Even(int experiment, int density) =>
        even.GetOrAdd((experiment, density), _ => Spread(experiment, density, () => 0.5));

    /// <summary>The grid sites that an experiment uses.</summary>
    public int GridOf(int experiment) => Pieces[experiment][^1].FirstSite + Pieces[experiment][^1].Sites;

    /// <summary>How many points a density puts in an experiment.</summary>
    public int PointsIn(int experiment, int density) =>
        Pieces[experiment].Sum(piece => ShareOf(density, piece.End - piece.Start));

    private int ShareOf(int density, double length) =>
        Math.Max((int)Math.Ceiling(density * (length / Span)), Math.Min(density, FewestPointsInPiece));

    private Piece[] Lay(double[] edges, List<Site> grid)
    {
        var pieces = new Piece[edges.Length - 1];
        for (var index = 0; index < pieces.Length; index++)
        {
            var (start, end) = (edges[index], edges[index + 1]);
            var count = Math.Max(ShareOf(Resolution, end - start), 4 * FewestPointsInPiece);
            pieces[index] = new(start, end, grid.Count, count);
            for (var i = 0; i < count; i++)
            {
                grid.Add(new(i == count - 1 ? end : start + (end - start) * i / (count - 1), index));
            }
        }

        return pieces;
    }

    private int Pad()
    {
        var most = sites.Max(each => each.Count);
        Array.ForEach(sites, each => each.AddRange(Enumerable.Repeat(each[0] with { IsUsed = false }, most - each.Count)));
        return most;
    }
}
