using MeGpr.Torch.Data;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The paper's three sources of fixed points (its section 5.2). A hidden latent has no data, and keeps the start's path.</summary>
internal static class FixedPointSource
{
    public static double[] PathFor(Trial trial, Device device) =>
        trial.Design.Options.Linearisation switch
        {
            FixedPoints.Posterior => trial.Path,
            FixedPoints.Observations => WithObservations(trial, WithSmoothedData(trial, device)),
            _ => WithSmoothedData(trial, device),
        };

    /// <summary>The trial's path, with each measured latent replaced by its plain Gaussian process's mean.</summary>
    public static double[] WithSmoothedData(Trial trial, Device device)
    {
        using var scope = NewDisposeScope();
        var (path, form) = (trial.Path.ToArray(), trial.Design.Form);
        foreach (var (latent, order, mean, _) in Smoothed(trial, device))
        {
            var centre = order == 0 ? trial.Centres[latent] : 0;
            foreach (var (site, value) in mean.ToDoubles().Index())
            {
                path[site * form.Variables + form.Variable(latent, order)] = centre + trial.Unit(latent, order) * value;
            }
        }

        return path;
    }

    /// <summary>A source of draws (batch, sites, variables) of the plain Gaussian processes' deviations from their means.</summary>
    public static Func<Tensor> Deviations(Batch batch)
    {
        var members = batch
            .Trials.Select(trial => (Trial: trial, Parts: Smoothed(trial, batch.Device).ToLookup(part => part.Latent)))
            .ToArray();
        return () =>
        {
            var deviations = Float64.Zeros(batch.Device, batch.Count, batch.Design.Sites, batch.Design.Form.Variables);
            foreach (var (member, (trial, parts)) in members.Index())
            {
                var noise = new RandomSource(trial.Random.NextInt64());
                foreach (var latent in parts)
                {
                    var draw = Float64.From(
                        [.. Enumerable.Range(0, (int)latent.First().Loadings.shape[1]).Select(_ => noise.Next())],
                        batch.Device
                    );
                    foreach (var (_, order, _, loadings) in latent)
                    {
                        deviations[member]
                            .select(1, batch.Design.Form.Variable(latent.Key, order))
                            .copy_(loadings.matmul(draw).Times(trial.Unit(latent.Key, order)));
                    }
                }
            }

            return deviations;
        };
    }

    private static IEnumerable<(int Latent, int Channel)> Measured(Design design) =>
        Enumerable
            .Range(0, design.Latents)
            .Select(latent => (latent, Channel: design.ChannelOf(latent)))
            .Where(pair => pair.Channel >= 0);

    private static IEnumerable<(int Latent, int Order, Tensor Mean, Tensor Loadings)> Smoothed(Trial trial, Device device) =>
        Measured(trial.Design)
            .SelectMany(pair =>
                trial
                    .Smooths[pair.Channel]
                    .Posterior([.. trial.SiteTimes.Select(trial.ToUnit)], trial.Design.Form.HighestOrder, device)
                    .Select((part, order) => (pair.Latent, order, part.Mean, part.Loadings))
            );

    private static double[] WithObservations(Trial trial, double[] path)
    {
        foreach (var (latent, channel) in Measured(trial.Design))
        {
            var series = trial.Run.Series[channel];
            var replicates = series.Times.Zip(series.Values).GroupBy(row => row.First, row => row.Second).ToArray();
            var observed = new InputSignal(
                [.. replicates.Select(each => each.Key)],
                [.. replicates.Select(each => each.Average())]
            );
            foreach (var (site, time) in trial.SiteTimes.Index())
            {
                path[site * trial.Design.Form.Variables + latent] = observed.At(time);
            }
        }

        return path;
    }
}
