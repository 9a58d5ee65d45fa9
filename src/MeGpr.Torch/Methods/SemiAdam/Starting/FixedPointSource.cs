using MeGpr.Torch.Data;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The paper's three sources of fixed points (its section 5.2). A hidden latent has no data, and keeps the start's path.</summary>
internal static class FixedPointSource
{
    public static double[] PathFor(Trial trial)
    {
        var (design, source) = (trial.Design, trial.Design.Options.Linearisation);
        if (source == FixedPoints.Posterior)
        {
            return trial.Path;
        }

        double[] path =
        [
            .. trial.Path.Select((value, i) => design.ChannelOf(i % design.Latents) < 0 ? value : trial.Plain!.Path[i]),
        ];
        if (source == FixedPoints.Observations)
        {
            PutObservations(trial, path);
        }

        var width = design.Form.Variables;
        return design.Options.Recipe == Recipe.Paper
            ? [.. NearestRows(design).SelectMany(site => path[(site * width)..((site + 1) * width)])]
            : path;
    }

    /// <summary>Gives each trial the mean of its plain Gaussian processes as its path.</summary>
    public static void Smooth(RoundRunner runner, IEnumerable<Trial> trials) =>
        runner.Run(
            "Smoothing the data",
            trials,
            batch => [batch.PathOf(GivenData(batch).Mean())],
            (trial, values) => trial.Path = values[0]
        );

    /// <summary>A source of draws (members, sites, variables) of the plain Gaussian processes' deviations from their means.</summary>
    public static Func<Tensor> Deviations(Batch batch)
    {
        var (design, plain) = (batch.Design, new Batch([.. batch.Trials.Select(trial => trial.Plain!)], batch.Device));
        var (posterior, pieces) = (GivenData(plain), design.Timeline.MostPieces);
        int SizeOf(Trial trial, int latent) =>
            pieces * (trial.Sines.Length > 0 ? trial.Sines[latent].Count : trial.Ranks[latent]);
        int[] widths =
        [
            .. Enumerable.Range(0, design.Latents).Select(latent => plain.Trials.Max(trial => SizeOf(trial, latent))),
        ];
        var nearest =
            design.Options.Recipe == Recipe.Paper
                ? Float64.Indices([.. NearestRows(design).Select(site => (long)site)], batch.Device)
                : null;
        return () =>
        {
            var draws = batch.EachMember(
                (trial, _) =>
                {
                    var noise = new RandomSource(trial.Random.NextInt64());
                    return widths
                        .SelectMany(
                            (width, latent) =>
                                Enumerable
                                    .Range(0, width)
                                    .Select(j =>
                                        design.ChannelOf(latent) >= 0 && j < SizeOf(trial.Plain!, latent) ? noise.Next() : 0
                                    )
                        )
                        .ToArray();
                }
            );
            var deviations = plain.DeviationOf(posterior.Deviation(Float64.FromRows(draws, batch.Device).unsqueeze(2)));
            return nearest is null
                ? deviations
                : deviations.reshape(batch.Count, -1, design.Form.Variables).index_select(1, nearest).view(deviations.shape);
        };
    }

    private static IEnumerable<(int Latent, int Channel)> Measured(Design design) =>
        Enumerable
            .Range(0, design.Latents)
            .Select(latent => (latent, Channel: design.ChannelOf(latent)))
            .Where(pair => pair.Channel >= 0);

    /// <summary>Each measured latent given its own column and nothing else.</summary>
    private static LowRankPrior.Posterior GivenData(Batch batch)
    {
        var anywhere = batch.Sites.Range(0, 1);
        List<Functional> rows = [new(anywhere.Points, [])];
        List<Tensor> targets = [zeros_like(anywhere.Time)];
        foreach (var (latent, channel) in Measured(batch.Design))
        {
            var place = batch.PlaceOf(batch.Design.DataOf(channel));
            var fit = batch
                .ForMembers(batch.Gather(trial => [trial.Smooths[channel].Noise, trial.Centres[latent], trial.Scales[latent]]))
                .split(1, 1);
            var weight = place.IsUsed! / fit[0];
            rows.Add(new(place.Points, [new(latent, 0, weight * fit[2])]));
            targets.Add((place.Inputs[^1] - fit[1]) * weight);
        }

        var all = cat(targets, 1);
        return new(
            new(rows, all, zeros_like(all), 0),
            (LowRankPrior)batch.PriorAt(batch.Gather(trial => trial.Packed), tabulate: true)
        );
    }

    /// <summary>For each site of each experiment, the site of the nearest row in its piece, or itself if there is none: equation 5.8.</summary>
    private static int[] NearestRows(Design design) =>
        [
            .. Enumerable
                .Range(0, design.Experiments)
                .SelectMany(e =>
                {
                    var rows = design
                        .Blocks.Where(block => block.Kind == RowKind.Data)
                        .SelectMany(block => Enumerable.Range(block.FirstSite, block.Count))
                        .Where(site => design.Timeline[e, site].IsUsed)
                        .GroupBy(site => design.Timeline[e, site].Piece)
                        .ToDictionary(
                            piece => piece.Key,
                            piece => piece.OrderBy(site => design.Timeline[e, site].Time).ToArray()
                        );
                    var times = rows.ToDictionary(
                        piece => piece.Key,
                        piece => Array.ConvertAll(piece.Value, site => design.Timeline[e, site].Time)
                    );
                    return Enumerable
                        .Range(0, design.Sites)
                        .Select(site =>
                        {
                            var (time, piece, _) = design.Timeline[e, site];
                            return e * design.Sites
                                + (rows.TryGetValue(piece, out var own) ? own[Nearest(times[piece], time)] : site);
                        });
                }),
        ];

    private static int Nearest(double[] sorted, double time)
    {
        var after = Array.BinarySearch(sorted, time) is var found && found < 0 ? ~found : found;
        return after == sorted.Length || (after > 0 && time - sorted[after - 1] < sorted[after] - time) ? after - 1 : after;
    }

    private static void PutObservations(Trial trial, double[] path)
    {
        var timeline = trial.Design.Timeline;
        foreach (
            var ((latent, channel), (e, run)) in from pair in Measured(trial.Design)
            from each in trial.Problem.Experiments.Index()
            select (pair, each)
        )
        {
            var observed = run.Series[channel]
                .Times.Zip(run.Series[channel].Values)
                .GroupBy(row => row.First, row => row.Second)
                .GroupBy(replicates => timeline.SiteAt(e, replicates.Key).Piece)
                .ToDictionary(
                    piece => piece.Key,
                    piece => new InputSignal([.. piece.Select(each => each.Key)], [.. piece.Select(each => each.Average())])
                );
            for (var site = 0; site < timeline.Count; site++)
            {
                if (observed.TryGetValue(timeline[e, site].Piece, out var line))
                {
                    path[trial.At(e, site, latent)] = line.At(timeline[e, site].Time);
                }
            }
        }
    }
}
